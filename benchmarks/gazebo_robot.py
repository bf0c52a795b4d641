"""A robot in Gazebo, stepped in lock-step with no display; and the installation that this needs."""

import json
import math
import os
import secrets
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from harmonic_clbf_ros import Scan
from harmonic_clbf_ros._geometry.plane import Array, Pose, between, compose, transform
from harmonic_clbf_ros._geometry.regions import Box, Disc, corners_of
from harmonic_clbf_ros._robots.drive import REST, Twist, glide

from .gazebo_models import LASER_RATE, RATE, STEP, Model, world

_PACKAGES = ("gz-sim9", "gz-transport14-python", "gz-msgs11-python", "gz-math8-python", "sdformat15-python")
_MESA = Path("/usr/share/glvnd/egl_vendor.d/50_mesa.json")
_SETTLED = 2.0  # s, at least, in which the robot comes to rest on its wheels and the renderer starts
_RANGE_NOISE, _GYRO_NOISE, _GYRO_BIAS = 0.01, 0.005, 0.001  # m and rad/s
_Result = TypeVar("_Result")


class GazeboDiedError(Exception):
    """Gazebo itself has crashed, as it does in a few runs in a hundred."""


def prefix() -> Path:
    """The conda environment that holds Gazebo, or is to."""
    return Path(os.environ.get("HARMONIC_CLBF_GAZEBO", Path(__file__).parents[1] / ".venv-gazebo")).absolute()


def what_is_missing() -> str:
    """Why Gazebo cannot run here; empty if it can."""
    if not _is_installed():
        return f"Gazebo is not in {prefix()}: with micromamba, run python -m benchmarks gazebo --install"
    return (
        "" if _MESA.exists() else "Gazebo's laser needs Mesa's EGL: apt install libegl-mesa0 libgl1-mesa-dri"
    )


def install() -> None:
    """From conda-forge, unless it is there: 3 GB, and a few minutes."""
    if not _is_installed():
        if not shutil.which("micromamba"):
            raise SystemExit("installing Gazebo needs micromamba")
        channel = ("--override-channels", "--channel", "conda-forge")
        subprocess.run(
            ["micromamba", "create", "-qy", "--prefix", prefix(), *channel, *_PACKAGES], check=True
        )


def _is_installed() -> bool:
    return all(any(prefix().glob(f"conda-meta/{name}-[0-9]*.json")) for name in _PACKAGES)


def twice_if_gazebo_dies(run: Callable[[], _Result]) -> _Result:
    """Runs repeat, so a second try hides no fault of the navigator."""
    try:
        return run()
    except GazeboDiedError:
        return run()


@contextmanager
def in_gazebo(
    model: Model, start: Pose, obstacles: Sequence[Box | Disc], rng: np.random.Generator, gyro: bool = True
) -> Iterator["Robot"]:
    """A robot at rest at ``start``. All of Gazebo's traffic stays on loopback, in a partition of its own."""
    home = prefix()
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as log:
        (file := Path(folder, "world.sdf")).write_text(world(model, start, obstacles))
        environment = {
            **{"PATH": f"{home}/bin:/usr/bin:/bin", "HOME": folder, "OMP_NUM_THREADS": "1"},
            **{"GZ_IP": "127.0.0.1", "GZ_PARTITION": secrets.token_hex(8)},
            "OGRE2_RESOURCE_PATH": f"{home}/lib/OGRE-Next",
            **{"__EGL_VENDOR_LIBRARY_FILENAMES": str(_MESA), "EGL_PLATFORM": "surfaceless"},
            **{
                "LIBGL_ALWAYS_SOFTWARE": "1",
                "LP_NUM_THREADS": "1",
                "MESA_SHADER_CACHE_DIR": f"{home}/shaders",
            },
        }
        server = Path(__file__).with_name("_gazebo_server.py")
        command = [str(word) for word in (home / "bin/python", "-I", server, file, STEP, RATE, LASER_RATE)]
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
        with subprocess.Popen(command, env=environment, text=True, bufsize=1, **pipes) as process:

            def advance(twist: Twist, seconds: float) -> Any:
                assert process.stdin is not None and process.stdout is not None
                print(json.dumps([twist, round(seconds / STEP)]), file=process.stdin)
                if not (answer := process.stdout.readline()):
                    log.seek(0)
                    raise GazeboDiedError(
                        f"Gazebo has ended with status {process.wait()}: {log.read()[-2000:]}"
                    )
                return json.loads(answer)

            try:
                yield Robot(advance, model, start, obstacles, rng, gyro)
            finally:
                process.kill()


class Robot:
    """``pose`` is the truth. ``odometry`` begins there, and has the wheels' way and any gyro's turn.

    Noise is added here, and not by Gazebo, so that a seed fixes it.
    """

    def __init__(
        self,
        advance: Callable[[Twist, float], Any],
        model: Model,
        start: Pose,
        obstacles: Sequence[Box | Disc],
        rng: np.random.Generator,
        gyro: bool,
    ) -> None:
        self.model, self.pose, self.odometry, self.twist = model, start, start, REST
        self.t, self.touched, self.clearance = 0.0, False, math.inf  # the last is the least so far
        self._advance, self._rng = advance, rng
        self._bias = rng.normal(0.0, _GYRO_BIAS) if gyro else None
        self._things = shapely.STRtree([shapely.Polygon(corners_of(one)) for one in obstacles])
        self._hull, self._ranges = corners_of(model.hull), np.empty(0)
        for _ in range(300):
            self._began, heard = advance(REST, 0.2)
            if heard["scan"] and self._began >= _SETTLED - STEP:
                break
        else:
            raise GazeboDiedError("Gazebo's laser gives nothing")
        self._wheels, self._ranges = heard["odom"][-1], np.array(heard["scan"][-1][1])

    def drive(self, twist: Twist, seconds: float) -> None:
        """Hold a command on the base's controller."""
        now, heard = self._advance((float(twist[0]), float(twist[1]), float(twist[2])), seconds)
        self.t, self.touched = round(now - self._began, 6), self.touched or bool(heard["touch"])
        self._ranges = np.array(heard["scan"][-1][1] if heard["scan"] else [])
        gyro = float(np.mean([rate for _, rate in heard["gyro"]]))
        before, self._wheels = self._wheels, heard["odom"][-1]
        dt, (x, y, turn) = self._wheels[0] - before[0], between(before[1][:3], self._wheels[1][:3])
        turn = math.remainder(turn, math.tau)
        forward, sideways, _ = compose((0.0, 0.0, -turn / 2), (x, y, 0.0))
        if self._bias is not None:
            turn = dt * self._rng.normal(gyro + self._bias, _GYRO_NOISE / math.sqrt(len(heard["gyro"])))
        self.twist = (forward / dt, sideways / dt, turn / dt)
        self.odometry = glide(self.odometry, *self.twist, dt)
        for _, (x, y, yaw, *_) in heard["truth"]:
            self.pose = (x, y, yaw)
            self.clearance = min(self.clearance, self.gap())

    def gap(self) -> float:
        """From the hull to the nearest obstacle."""
        hull = shapely.Polygon(transform(self.pose, self._hull))
        return float(self._things.query_nearest(hull, return_distance=True)[1].min())

    def scan(self) -> Scan | None:
        """The one that has just been taken, if any, placed by odometry."""
        model, ranges = self.model, self._ranges
        if not len(ranges):
            return None
        noisy: Array = ranges + self._rng.normal(0.0, _RANGE_NOISE, len(ranges))
        fan = -model.field_of_view / 2, model.field_of_view / (model.beams - 1)
        return Scan(compose(self.odometry, (model.laser_x, 0.0, 0.0)), *fan, noisy, model.range_max, 0.1)
