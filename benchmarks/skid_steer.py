"""A Clearpath Jackal among posts, in MuJoCo: four driven wheels that must skid for it to turn.

Sizes, masses and the driver's limits are those of Clearpath's jackal_description and jackal_control. The
motors' torque and gains, the friction and the errors of the odometry are estimates.
"""

import math

import mujoco
import numpy as np

from harmonic_clbf_ros import Scan
from harmonic_clbf_ros._geometry.plane import Array, Pose, compose, invert, transform
from harmonic_clbf_ros._robots.drive import Twist

HALF_LENGTH, HALF_WIDTH, POST_RADIUS = 0.254, 0.215, 0.075
_WHEEL_RADIUS, _HALF_TRACK, _HALF_WHEELBASE = 0.098, 0.188, 0.131
_SIDES = np.array([1.0, -1.0, 1.0, -1.0])  # left is +1; the front pair comes first
_TORQUE, _GAIN, _INTEGRAL_RATE = 8.0, 6.0, 15.0  # N·m, N·m·s/rad and 1/s, of each wheel's PI loop
_DRIVER_TOP, _DRIVER_ACCEL = np.array([2.0, 4.0]), np.array([20.0, 25.0])
_PHYSICS_STEP, _MOTOR_STEP, _DRIVER_STEP = 0.0025, 0.01, 0.02  # s
_LASER_AT, _RANGE, _RANGE_NOISE = np.array([0.12, 0.0, 0.2]), 10.0, 0.01
_SCAN_CYCLES = 10  # of the motors, from one scan to the next
_BEAMS = np.linspace(-0.75 * math.pi, 0.75 * math.pi, 720)
_RAYS = np.column_stack([np.cos(_BEAMS), np.sin(_BEAMS), np.zeros(len(_BEAMS))])
_FLOOR, _POST = 1, 2  # bits that say what collides with what
_SCENERY = np.array([1, 0, 0, 0, 0, 0], np.uint8)  # the laser sees group 0; the robot is in group 1


def _build(posts: Array, start: Pose) -> mujoco.MjModel:
    spec, shapes = mujoco.MjSpec(), mujoco.mjtGeom
    spec.option.timestep = _PHYSICS_STEP
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    spec.option.cone = mujoco.mjtCone.mjCONE_ELLIPTIC
    spec.default.geom.friction[0], spec.default.geom.solref = 0.8, (0.01, 1.0)
    scenery, part = {"conaffinity": 0}, {"contype": 0, "group": 1}
    spec.worldbody.add_geom(type=shapes.mjGEOM_PLANE, size=(0, 0, 1), contype=_FLOOR, **scenery)
    for x, y in posts:
        size = POST_RADIUS, 0.5, 0.0
        spec.worldbody.add_geom(
            type=shapes.mjGEOM_CYLINDER, size=size, pos=(x, y, 0.5), contype=_POST, **scenery
        )
    chassis = spec.worldbody.add_body(
        name="chassis",
        pos=(*start[:2], _WHEEL_RADIUS),
        quat=(math.cos(start[2] / 2), 0, 0, math.sin(start[2] / 2)),
        mass=16.5,
        ipos=(0.012, 0.002, 0.033),
        inertia=(0.314, 0.392, 0.449),
        explicitinertial=True,
    )
    chassis.add_freejoint()
    size = HALF_LENGTH, HALF_WIDTH, 0.08
    chassis.add_geom(
        name="hull", type=shapes.mjGEOM_BOX, size=size, pos=(0, 0, 0.06), conaffinity=_POST, **part
    )
    for number, side in enumerate(_SIDES):
        wheel = chassis.add_body(pos=(_HALF_WHEELBASE * (1 if number < 2 else -1), side * _HALF_TRACK, 0))
        axle = wheel.add_joint(name=f"axle{number}", axis=(0, 1, 0), armature=0.05)
        wheel.add_geom(size=(_WHEEL_RADIUS, 0, 0), mass=0.477, conaffinity=_FLOOR, **part)
        motor = spec.add_actuator(
            target=axle.name, trntype=mujoco.mjtTrn.mjTRN_JOINT, forcerange=(-_TORQUE, _TORQUE)
        )
        motor.set_to_velocity(kv=_GAIN)
    return spec.compile()


class Jackal:
    """The base with its driver. ``multiplier`` is the driver's wheel_separation_multiplier.

    Clearpath's 1.5 makes up for most of the skid; with 1.0 the base turns at about 60% of the command.
    """

    def __init__(self, posts: Array, start: Pose, multiplier: float, rng: np.random.Generator) -> None:
        self._model, self._posts = _build(posts, start), posts
        self._data = mujoco.MjData(self._model)
        self._hull, self._chassis = self._model.geom("hull").id, self._data.body("chassis")
        self._lever, self._rng = _SIDES * _HALF_TRACK * multiplier, rng
        self._encoder_scale, self._gyro_scale = rng.normal(1.0, 0.005, 2)
        self._gyro_bias = rng.normal(0.0, 0.001)
        self._twist, self._wheel_speeds, self._integral = np.zeros(2), np.zeros(4), np.zeros(4)
        self._cycles = 0
        self.odometry, self.touched = start, False
        mujoco.mj_step(self._model, self._data, 100)  # it settles on its tyres

    @property
    def t(self) -> float:
        """The seconds for which it has been driven."""
        return self._cycles * _MOTOR_STEP

    @property
    def pose(self) -> Pose:
        """Where it truly is."""
        x, y, _, w, i, j, k = self._data.qpos[:7].tolist()
        return x, y, math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)

    def gap(self) -> float:
        """From the hull to the nearest post."""
        offsets = np.abs(transform(invert(self.pose), self._posts))
        return float(np.hypot(*np.maximum(offsets - (HALF_LENGTH, HALF_WIDTH), 0.0).T).min()) - POST_RADIUS

    def drive(self, twist: Twist, dt: float) -> None:
        """Hold a command on the driver's input for ``dt``."""
        data, target = self._data, np.clip(twist[::2], -_DRIVER_TOP, _DRIVER_TOP)
        for _ in range(round(dt / _MOTOR_STEP)):
            if self._cycles % round(_DRIVER_STEP / _MOTOR_STEP) == 0:
                most = _DRIVER_ACCEL * _DRIVER_STEP
                self._twist = np.minimum(np.maximum(target, self._twist - most), self._twist + most)
                self._wheel_speeds = (self._twist[0] - self._lever * self._twist[1]) / _WHEEL_RADIUS
            self._cycles += 1
            error = np.where(np.abs(data.actuator_force) < _TORQUE, self._wheel_speeds - data.qvel[6:], 0.0)
            self._integral += _INTEGRAL_RATE * _MOTOR_STEP * error
            data.ctrl = self._wheel_speeds + self._integral
            wound, heading = data.qpos[7:].sum(), self.pose[2]
            mujoco.mj_step(self._model, data, round(_MOTOR_STEP / _PHYSICS_STEP))
            self.touched = self.touched or self._hull in data.contact.geom
            self._reckon((data.qpos[7:].sum() - wound) / 4, math.remainder(self.pose[2] - heading, math.tau))

    def scan(self) -> Scan | None:
        """If one is due. The laser pitches and rolls with the body, and is placed by the odometry."""
        if self._cycles % _SCAN_CYCLES:
            return None
        turned, count = self._chassis.xmat.reshape(3, 3), len(_BEAMS)
        origin, rays = self._chassis.xpos + turned @ _LASER_AT, (_RAYS @ turned.T).ravel()
        ranges, struck = np.empty(count), np.empty(count, np.int32)
        mujoco.mj_multiRay(
            self._model, self._data, origin, rays, _SCENERY, True, -1, struck, ranges, None, count, _RANGE
        )
        ranges[(struck < 0) | (ranges >= _RANGE)] = math.inf
        ranges += self._rng.normal(0.0, _RANGE_NOISE, count)
        pose = compose(self.odometry, (_LASER_AT[0], _LASER_AT[1], 0.0))
        return Scan(pose, _BEAMS[0], _BEAMS[1] - _BEAMS[0], ranges, _RANGE)

    def _reckon(self, wheel_angle: float, turn: float) -> None:
        """The encoders give the distance and a gyro the turn. Neither sees it slide sideways."""
        distance = self._encoder_scale * wheel_angle * _WHEEL_RADIUS
        turn = self._gyro_scale * turn + self._rng.normal(self._gyro_bias, 0.005) * _MOTOR_STEP
        step = distance * math.cos(turn / 2), distance * math.sin(turn / 2), turn
        self.odometry = compose(self.odometry, step)
