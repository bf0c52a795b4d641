"""The shield's conditions one by one, on a model whose plans can be worked out by hand.

It is ẋ = u in three states, with a tick of 1 s. The tracker halves each error in a tick, the inputs lie in
±1, and the ellipsoid is the unit ball. The shield runs as plain Python, so that other tests can break it.
"""

import math
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from mutation import Namespace, plain, source_of

from harmonic_clbf_ros import _system
from harmonic_clbf_ros._system.shield import AGE, ANYWHERE, BRAKING, CRASH, Model, Plan, Room, Scratch

FILE = Path(_system.__file__).with_name("shield.py")
INF, TICKS = math.inf, 20


def integrate(dynamics, x, u, seconds, steps, work):
    """Here a model's address is the function that makes one step, and gives its bulge."""
    x[:], work[0] = dynamics(x, u, seconds, steps)


def distance(walls, boxes, x, y):
    """Here the walls are points."""
    return min((math.dist(wall, (x, y)) for wall in walls), default=INF)


def plain_shield(tree=None):
    names = Namespace(inner_kernel=plain, outlined_kernel=plain, integrate=integrate, distance=distance)
    names.update(__name__=__name__, __package__=_system.__name__)
    exec(compile(tree or source_of(FILE), FILE, "exec"), names)
    return SimpleNamespace(**names)


@pytest.fixture(scope="module")
def shield():
    return plain_shield()


def table(*row):
    return np.tile(np.array(row, dtype=float), (TICKS, 1))


def straight(x, u, seconds, steps):
    return x + seconds * u, 0.0


class Rig:
    def __init__(self, shield, probes=None, **changes):
        probes = np.zeros((TICKS, 0, 3)) if probes is None else probes
        inputs, none = np.array([[-1.0] * 3, [0.0] * 3, [1.0] * 3]), table(0, 0, 0)
        tracker = np.eye(3) / 2, np.eye(3), 1.0, np.array([1, 1, 1, 1, 0.5]), np.eye(3)[:2], np.eye(2) / 2
        model = Model(
            straight, 1, 1.0, 0.0, 0, 1, np.ones(3), inputs, *tracker, none, none, none, probes, none[0]
        )
        self.shield, self.model = shield, model._replace(**changes)
        self.plan, trial = (Plan(np.zeros((1 + probes.shape[1], 3)), np.zeros(3), np.zeros(5)) for _ in "ab")
        self.scratch = Scratch(trial, np.zeros((1, 3)), *np.zeros((3, 3)))

    def room(self, walls=(), radius=0.0, state_max=(INF,) * 3, speed=INF, reach=INF):
        return Room(walls, None, 0.0, 0.0, reach, radius, state_max, speed)

    def admit(self, z=(0, 0, 0), aim=(4, 0, INF), first=(), most=0.0, **room):
        z = np.array(z, dtype=float)
        return self.shield.admit(self.model, self.room(**room), self.plan, z, aim, first, most, self.scratch)

    def move_on(self, ticks=1):
        for _ in range(ticks):
            self.shield.move_on(self.model, self.plan, self.scratch.work, self.scratch.u)

    def just_fits(self, radius, **rest):
        """Is this the largest body that is admitted."""
        return self.admit(radius=radius - 0.01, **rest) == 0 < self.admit(radius=radius + 0.01, **rest)


def test_a_plan_is_replaced_only_by_one_that_falls_short_by_no_more_than_is_allowed(shield):
    rig = Rig(shield)
    assert rig.admit(aim=(-3, 1, INF)) == 0 and rig.plan.input.tolist() == [-1, 0.5, 0]
    tight = {"walls": [(1, 1), (3, 1)], "radius": 0.6}  # each of four ticks lacks 0.1 or 0.05 for its chord
    assert rig.admit(**tight) == pytest.approx(0.1) and rig.plan.aim[0] == -3
    assert rig.admit(most=INF, **tight) == pytest.approx(0.3) and rig.plan.aim[0] == 4


def test_the_body_the_tube_the_chord_and_its_bulge_must_all_clear_the_walls(shield):
    wall = {"walls": [(1, 2)]}
    assert Rig(shield).just_fits(1.5, **wall)
    assert Rig(shield, tube=table(0.3, 0.4, 9)).just_fits(1.0, **wall)
    bent = Rig(shield, address=lambda x, u, seconds, steps: (x + u, (0.0, 0.25, 0.0)))
    assert bent.just_fits(1.25, **wall)
    assert Rig(shield).just_fits(0.5, walls=[(-1, 0)])  # which only the start is near


def test_it_keeps_to_where_the_walls_are_known(shield):
    assert Rig(shield).admit(reach=4.1) == 0 < Rig(shield).admit(reach=3.9)


def test_the_place_of_rest_must_be_clear_of_the_widest_tube(shield):
    wall = {"walls": [(6, 0)]}
    assert Rig(shield, settled=np.array([0.3, 0.4, 0])).just_fits(1.5 - 0.005, **wall)
    late = table(0, 0, 0)
    late[-1] = 0.6, 0.8, 0
    assert Rig(shield, tube=late).just_fits(1.0 - 0.005, **wall)
    nearer, further = (Rig(shield, tube=late).admit(radius=radius, most=INF, **wall) for radius in (1.5, 1.2))
    assert CRASH > nearer > further + 1 > 1


def test_a_plan_is_flown_until_its_ellipsoid_is_clear(shield):
    """This system leaves the line on its last steps, though not the ellipsoid."""

    def swerves(x, u, seconds, steps):
        return x + u + (0, 0.5 * (0.7 < abs(x[0] - 4) < 1.1), 0.5 * (0.7 < abs(x[0] - 4) < 1.1)), 0.0

    rig = Rig(shield, address=swerves)
    assert rig.admit(walls=[(3.5, 0.9)], radius=0.2) > 0 == rig.admit(walls=[(3.5, -0.9)], radius=0.2)
    assert rig.admit(state_max=(INF, INF, 0.4)) > 0 == rig.admit(state_max=(INF, INF, 0.6))


def test_a_plan_is_flown_while_it_is_outside_the_ellipsoid_or_cruises(shield):
    def trips(x, u, seconds, steps):
        return x + u + (0, 0, 50 * (1.5 < x[0] < 3.6)), 0.0

    assert Rig(shield, address=trips).admit(state_max=(INF, INF, 40)) > 0
    rig = Rig(shield, address=trips)
    assert rig.admit((0.9, 0, 0), (1.8, 0, 0.1), state_max=(INF, INF, 40)) > 0


def test_states_keep_within_their_bounds_with_the_tube(shield):
    rig = Rig(shield, tube=table(0, 0, 0.5))
    for z in ((0, 0, 3), (0, 0, -3)):
        assert rig.admit(z, state_max=(INF, INF, 3.6)) == 0 < rig.admit(z, state_max=(INF, INF, 3.4))
    assert rig.admit((0, 0, 3), first=(0, 0, 1), state_max=(INF, INF, 4.4), most=INF) == pytest.approx(0.2)
    rig = Rig(shield, settled=np.array([0.5, 0, 0]))
    assert rig.admit(state_max=(4.6, INF, INF)) == 0 < rig.admit(state_max=(4.4, INF, INF))


def test_a_speed_limit_refuses_a_faster_course_and_a_cruise_keeps_to_it(shield):
    rig = Rig(shield)
    assert rig.admit(speed=0.9) > 0 == rig.admit(aim=(3, 4, 0.5), speed=0.51)
    assert rig.plan.input == pytest.approx((0.3, 0.4, 0))
    assert rig.admit(aim=(0.2, 0, 0.5)) == 0 and rig.plan.input[0] == 0.1


def test_crossing_a_wall_never_settling_and_nonsense_are_worse_than_any_graze(shield):
    crossing = Rig(shield).admit(walls=[(1.5, 0)], most=INF)
    slow_crossing = Rig(shield).admit(aim=(4, 0, 0.4), walls=[(1.5, 0)], most=INF)
    assert CRASH < slow_crossing < crossing < Rig(shield).admit(aim=(99, 0, INF), most=INF) < INF
    assert Rig(shield, address=lambda x, *_: (x * math.nan, 0.0)).admit(most=INF) == INF


def test_the_first_input_is_flown_even_from_rest_and_is_cut_to_the_bounds(shield):
    rig = Rig(shield)
    assert rig.admit(aim=ANYWHERE, first=(1, 0, 0), walls=[(1.2, 0)], radius=0.3) > 0
    assert rig.admit(aim=ANYWHERE, first=(7, -7, 0.25)) == 0 and rig.plan.input.tolist() == [1, -1, 0.25]


def test_a_braking_plan_takes_its_reference_along_until_the_ellipsoid_holds_it(shield):
    def drifts(x, u, seconds, steps):
        return x + u + (x[2] / 4, 0, 0), 0.0

    rig = Rig(shield, address=drifts)
    assert rig.admit((5, 6, 3), ANYWHERE) == 0
    rig.move_on()
    assert rig.plan.aim[BRAKING] and rig.plan.aim[:2].tolist() == [5.75, 6]
    rig.move_on(5)
    assert not rig.plan.aim[BRAKING] and rig.plan.aim[:2].tolist() == [6.25, 6]
    rig.admit((5, 6, 0), ANYWHERE, (1, 0, 0))
    rig.move_on()
    assert rig.plan.aim[:2].tolist() == [6, 6]


def test_the_course_leaves_a_reserve_for_the_correction(shield):
    reserve = table(0.25, 0.5, 0)
    reserve[0] = 0
    rig, u = Rig(shield, reserve=reserve), np.zeros(3)
    rig.admit(aim=(5, -5, INF))
    assert rig.plan.input.tolist() == [1, -1, 0]
    rig.move_on()
    assert rig.plan.input.tolist() == [0.75, -0.5, 0]
    shield.command(rig.model, rig.plan, rig.plan.states[0] + (-0.2, 0.4, 0.2), u)
    assert u == pytest.approx((0.85, -0.7, -0.1))
    shield.command(rig.model, rig.plan, rig.plan.states[0] + (-9, 9, 0), u)
    assert u.tolist() == [1, -1, 0]
    rig.move_on(2 * TICKS)  # past the end of the tables
    assert rig.plan.aim[AGE] > TICKS and rig.plan.states[0] == pytest.approx((5, -5, 0))


def pushed(size):
    """The probes of a linear system that is pushed along y by so much in each tick."""
    return np.array([[[0, 2 * size * (1 - 0.5**age), 0]] for age in range(TICKS)])


def test_the_tube_is_widened_by_what_the_probes_do_beyond_the_linearisation(shield):
    def weak(x, u, seconds, steps):
        """From x = 2 to 5 it cannot steer along y."""
        return x + u * (1, not 1.5 < x[0] < 4.5, 1), 0.0

    way = {"aim": (9, 0, INF), "walls": [(5, 3)]}
    assert Rig(shield, pushed(0.1)).just_fits(2.5, **way)
    rig = Rig(shield, pushed(0.1), address=weak, drift=table(0.1, 0.2, 0.1))
    excess = 0.15 + 3 * 0.1 - 0.2 * (1 - 0.5**5)
    assert rig.just_fits(2.5 - excess, **way)
    rig.move_on(5)
    for off, is_inside in ((0.19, True), (0.21, False)):
        assert shield.is_followed(rig.model, rig.plan, rig.plan.states[0] + (0, off + excess, 0)) == is_inside
    assert not shield.is_followed(rig.model, rig.plan, rig.plan.states[0] - (0, 0, 0.11))


def test_probes_that_stray_widen_the_place_of_rest_and_must_come_back(shield):
    def rough(error):
        """Shorter steps give another result."""
        return lambda x, u, seconds, steps: (x + u + (0, error * (steps - 1), 0), 0.0)

    rig = Rig(shield, pushed(0.0), address=rough(0.25))
    assert rig.just_fits(1.5 - 0.005, walls=[(6, 0)])
    assert Rig(shield, pushed(0.0), address=rough(0.9)).admit() > 0
    assert Rig(shield, pushed(0.0), address=rough(0.9), settled=np.ones(3)).admit() == 0
    assert Rig(shield, np.zeros((TICKS, 2, 3)), address=rough(0.25)).just_fits(1.5 - 0.005, walls=[(6, 0)])


def test_the_rest_of_a_plan_is_checked_against_new_walls_and_is_left_as_it_was(shield):
    rig = Rig(shield)
    rig.admit()
    rig.move_on(2)
    behind, ahead = (rig.room([wall], 0.2) for wall in ((0, 0), (3, 0.5)))
    assert shield.shortfall(rig.model, behind, rig.plan, rig.scratch) == 0
    assert shield.shortfall(rig.model, ahead, rig.plan, rig.scratch) > 0
    assert rig.plan.states[0, 0] == 2


def test_the_prediction_goes_through_the_inputs_on_their_way_and_notices_walls(shield):
    rig, z = Rig(shield, delay=2.25), np.zeros(3)
    queue = np.array([[1.0, 0, 0], [0, 1, 0], [0, 1, 1]])

    def is_clear(wall, radius):
        return shield.predict(rig.model, rig.room([wall], radius), np.zeros(3), queue, z, rig.scratch)

    assert is_clear((9, 9), 1.0) and z.tolist() == [0.25, 2, 1]
    assert is_clear((0.25, 3), 0.9) and not is_clear((0.25, 3), 1.1)
    assert is_clear((-1, 0), 0.9) and not is_clear((-1, 0), 1.1)
    assert not is_clear((0.25, 1.6), 0.0)
