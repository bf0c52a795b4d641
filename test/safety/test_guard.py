"""`Navigator.guard`, under a driver who is careless or out to crash."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from driving import JACKAL_BODY, LATE, room
from hypothesis import example, given, settings
from hypothesis import strategies as st

from harmonic_clbf_ros import Config, HarmonicError, Navigator
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.regions import Box, Disc
from harmonic_clbf_ros._sim.world import World

BODIES = [
    {"robot_radius": 0.12},
    {"robot_radius": 0.3},
    {"footprint": JACKAL_BODY},
    {"footprint": [(0.55, 0.2), (-0.1, 0.2), (-0.1, -0.2), (0.55, -0.2)]},
    {"footprint": [(0.4, 0.0), (0.1, 0.25), (-0.35, 0.2), (-0.15, 0.0), (-0.35, -0.2), (0.1, -0.25)]},
]


def guarded(config, driver, seconds, things=(), laser=None, faults=LATE, start=(2.5, 2.0, 0.0), **options):
    """The world after ``driver(world)`` has driven through `guard`; and what it asked, got and was told."""
    grid, seed = options.get("grid") or room(5, 4), options.get("seed", 0)
    scenario = Scenario(
        grid, (0.0, 0.0), config, obstacles=tuple(map(Obstacle, things)), lasers=(laser,) if laser else ()
    )
    world = World(scenario, (*start, *[0.0] * (config.robot == "car")), seed, faults)
    navigator, log = Navigator(config), []
    if options.get("give_map", True):
        navigator.set_map(grid)
    while world.t < seconds and world.outcome != "unsafe":
        state, wish = world.measured(), np.array(driver(world), dtype=float)
        for t, scan in world.readings(state):
            navigator.observe(t, scan)
        log.append((wish, navigator.guard(world.t, state, wish), navigator.reason.code))
        world.advance(log[-1][1], 1 / config.controller_frequency)
    return world, log


def vandal(config, targets, rng):
    """Every second or so it takes up another vice: ramming, backing into things, spinning, or noise."""
    plan = {"until": 0.0}

    def driver(world):
        if world.t >= plan["until"]:
            vice = rng.choice(["ram", "back", "hold", "noise"], p=[0.4, 0.2, 0.3, 0.1])
            held = rng.choice([-3.0, -1.0, -0.1, 0.0, 0.1, 1.0, 3.0], 3)
            plan.update(until=world.t + rng.uniform(0.3, 2.5), vice=vice, at=rng.choice(targets), held=held)
        gear, (dx, dy) = -1 if plan["vice"] == "back" else 1, plan["at"] - world.pose[:2]
        bearing = math.remainder(math.atan2(gear * dy, gear * dx) - world.pose[2], math.tau)
        chase = 3 * gear * max(0.2, math.cos(bearing)), 3 * gear * math.sin(bearing), 4 * bearing
        twist = {"hold": plan["held"], "noise": rng.normal(0, 2, 3)}.get(plan["vice"], chase)
        if config.robot == "car":
            return twist[0], gear * twist[2] - 2 * world.state[3]
        return world.robot.inputs(world.state, tuple(twist), 0.05)

    return driver


@settings(max_examples=40, deadline=None, derandomize=True)
@example("roomba", BODIES[1], 1.30847, 1.41907, 3, (0.03805, -0.04864, 1.71328), 1.5 * math.pi, False, 49)
@given(
    robot=st.sampled_from(["roomba", "diffdrive", "omni", "car"]),
    body=st.sampled_from(BODIES),
    speed=st.floats(0.3, 2.0),
    braking=st.floats(0.4, 3.0),
    late=st.integers(0, 6),
    mount=st.tuples(st.floats(-0.08, 0.1), st.floats(-0.05, 0.05), st.floats(-math.pi, math.pi)),
    view=st.sampled_from([math.tau, 1.5 * math.pi, math.pi]),
    mapped=st.booleans(),
    seed=st.integers(0, 10**6),
)
def test_nothing_is_touched_whatever_it_is_told(robot, body, speed, braking, late, mount, view, mapped, seed):
    rng = np.random.default_rng(seed)
    limits = {"max_linear_vel": speed, "max_linear_accel": braking, "max_angular_vel": 1.0 + speed / 2}
    config = Config(robot=robot, command_delay=max(0.1, 0.05 * late), **limits, **body)
    angles, away = rng.uniform(0, math.tau, 6), rng.uniform(1.1, 1.8, 6)
    places = (2.5, 2.0) + away[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    things = [Disc((x, y), rng.uniform(0.03, 0.2)) for x, y in places[:4]]
    things += [Box((x - 0.15, x + 0.15), (y - 0.15, y + 0.15)) for x, y in places[4:]]
    driver = vandal(config, np.vstack([places, [(0, 2), (5, 4)]]), rng)
    laser = Laser(field_of_view=view, noise=0.01, pose=mount)
    faults = Imperfections(late, limit_acceleration=seed % 4 > 0, slip=0.03)
    world, _ = guarded(config, driver, 12.0, things, laser, faults, give_map=mapped, seed=seed)
    assert world.min_clearance > 0


def test_the_vandal_does_get_close():
    config = Config(max_linear_vel=1.5)
    driver = vandal(config, np.array([(4.0, 2.0)]), np.random.default_rng(1))
    world, _ = guarded(config, driver, 20.0, [Box((3.8, 4.2), (0.5, 3.5))], Laser())
    assert 0 < world.min_clearance < 0.08


@pytest.mark.parametrize("robot", ["roomba", "diffdrive", "omni", "car"])
@pytest.mark.parametrize("laser", [None, Laser(noise=0.01)])
def test_in_the_open_a_command_passes_unchanged(robot, laser):
    config, rng = Config(robot=robot), np.random.default_rng(0)

    def driver(world):
        twist = tuple(rng.uniform(-0.45, 0.45, 3).tolist())
        return (
            (twist[0], twist[2] - world.state[3]) if robot == "car" else world.robot.inputs(None, twist, 0.05)
        )

    _, log = guarded(config, driver, 3.0, laser=laser, start=(6.0, 6.0, 0.0), grid=room(12, 12))
    assert all((wish == sent).all() and not code for wish, sent, code in log)


@pytest.mark.parametrize("robot", ["roomba", "omni"])
@pytest.mark.parametrize("aside", [-0.1, 0.0, 0.15])
def test_it_steers_round_a_post_and_hardly_slows(robot, aside):
    config, ahead = Config(robot=robot), (0.5, 0.0, 0.0)[: 2 + (robot == "omni")]
    post = [Disc((3.0, 4.0 + aside), 0.15)]
    world, log = guarded(config, lambda _: ahead, 9.0, post, Laser(), start=(1.0, 4.0, 0.0), grid=room(9, 8))
    assert world.pose[0] > 4.3 and world.min_clearance > 0.02
    assert "guarded" in [code for *_, code in log] and not log[-1][2]


def test_at_a_wall_it_stops_close_and_lets_the_driver_back_off():
    world, log = guarded(Config(), lambda world: (0.5 if world.t < 8 else -0.3, 0.0), 10.0)
    assert 0 < world.min_clearance < 0.08 and abs(world.pose[1] - 2.0) < 0.3 and log[-1][1][0] == -0.3


def test_it_takes_over_a_robot_that_is_already_moving():
    navigator, x, speed = Navigator(Config(max_linear_vel=1.0, max_linear_accel=1.0)), 3.8, 1.0
    navigator.set_map(room(5, 4))
    for tick in range(60):
        wanted = navigator.guard(0.05 * tick, (x, 2.0, 0.0), (1.0, 0.0))[0]
        speed += np.clip(wanted - speed, -0.05, 0.05)
        x += 0.05 * speed
    assert x + 0.22 < 4.95


def test_the_example_gets_past_its_pillar_and_stops_at_its_wall():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "assisted_driving.py"))
    assert 7.6 < example["main"]()[0] < 7.8


def test_with_nothing_to_go_by_or_a_command_that_is_no_number_it_stands():
    navigator = Navigator()
    assert not navigator.guard(0.0, (2, 2, 0), (0.3, 0.0)).any() and navigator.reason.code == "no_map"
    navigator.set_map(room(5, 4))
    assert (
        not navigator.guard(0.05, (2, 2, 0), (math.nan, 0)).any() and navigator.reason.code == "bad_command"
    )
    with pytest.raises(HarmonicError, match="v, omega"):
        navigator.guard(0.1, (2, 2, 0), (0.3, 0.0, 0.0))
    with pytest.raises(HarmonicError, match="controller safe"):
        Navigator(Config(robot="quadrotor", controller="paper")).guard(0.0, [0] * 6, (0, 0))
