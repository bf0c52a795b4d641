"""Drive a robot in ir-sim, a simulator from elsewhere, through the public interface alone.

    ./run python examples/drive_irsim.py [--show]

The same few calls serve any other simulator, or a robot without ROS.
"""

import argparse
import math
from pathlib import Path
from typing import Any

import irsim
import numpy as np

from harmonic_clbf_ros import Config, Grid, Navigator, Scan

TIME_LIMIT = 90.0


def floor_plan() -> Grid:
    """The room and its partition. The laser must find the rest."""
    cells = np.zeros((160, 240), dtype=np.int8)  # 12 m × 8 m; a map's border counts as a wall
    cells[:100, 118:122] = 100
    return Grid(cells, resolution=0.05, origin=(0.0, 0.0, 0.0))


def read_laser(env: Any, x: float, y: float, yaw: float) -> Scan:
    """ir-sim's scan as a `Scan`, whose pose is the sensor's in the map."""
    data = env.get_lidar_scan()
    ahead, left, turn = env.get_lidar_offset()
    cos, sin = math.cos(yaw), math.sin(yaw)
    return Scan(
        pose=(x + cos * ahead - sin * left, y + sin * ahead + cos * left, yaw + turn),
        angle_min=data["angle_min"],
        angle_increment=data["angle_increment"],
        ranges=np.where(data["valid"], data["ranges"], math.inf),  # ir-sim gives a miss as range_max
        range_max=data["range_max"],
    )


def main() -> int:
    parser = argparse.ArgumentParser(description="Drive a robot in ir-sim.")
    parser.add_argument("--show", action="store_true", help="open ir-sim's window")
    show = parser.parse_args().show
    world = str(Path(__file__).with_name("irsim_world.yaml"))
    env = irsim.make(world, display=show, disable_all_plot=not show, log_level="WARNING", seed=0)
    goal = env.robot.goal[:2, 0]

    navigator = Navigator(Config(robot_radius=0.22, max_linear_vel=0.8, max_angular_vel=1.5))
    navigator.set_map(floor_plan())
    navigator.set_goal(goal)

    while navigator.status in ("planning", "driving") and env.time < TIME_LIMIT and not env.robot.collision:
        state = env.get_robot_state()[:3, 0]
        navigator.observe(env.time, read_laser(env, *state))
        env.step(navigator.step(env.time, state).reshape(2, 1))
        if show:
            env.render(0.001)

    miss = math.dist(env.get_robot_state()[:2, 0], goal)
    outcome = "collided" if env.robot.collision else navigator.status
    print(f"{outcome} after {env.time:.1f} s, {miss:.2f} m from the goal. {navigator.reason}".strip())
    env.end(0)
    return 0 if outcome == "arrived" else 1


if __name__ == "__main__":
    raise SystemExit(main())
