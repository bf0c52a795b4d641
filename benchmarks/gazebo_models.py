"""Worlds and robots for Gazebo, as SDF. Nothing in them is downloaded.

The Jackal's sizes, masses and limits are those of Clearpath's jackal_description and jackal_control. The
other three are made up, with the outlines of the ready configurations turtlebot4, small_car and ridgeback.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from harmonic_clbf_ros._geometry.plane import Pose
from harmonic_clbf_ros._geometry.regions import Box, Disc

STEP = 0.002  # s, of the physics
RATE = 100  # Hz, of odometry, the gyro and the truth
LASER_RATE = 10


@dataclass(frozen=True)
class Model:
    """The base frame is on the floor. Wheels are at each of the ``axles``, ``track`` apart."""

    drive: str  # "skid", "differential", "ackermann" or "mecanum"
    hull: Box | Disc
    mass: float
    inertia: tuple[float, float, float]
    wheel_radius: float
    wheel_mass: float
    axles: tuple[float, ...]
    track: float
    laser_x: float
    field_of_view: float
    beams: int
    range_max: float
    accelerations: tuple[float, float]  # that its driver allows


JACKAL = Model(
    "skid", Box((-0.254, 0.254), (-0.215, 0.215)), 17.6, (0.314, 0.392, 0.449), 0.098, 0.477,
    (0.131, -0.131), 0.3756, 0.055, 1.5 * math.pi, 720, 30.0, (20.0, 25.0),
)  # fmt: skip
DIFFERENTIAL = Model(
    "differential", Disc((0.0, 0.0), 0.17), 4.0, (0.04, 0.04, 0.06), 0.036, 0.2,
    (0.0,), 0.235, -0.04, math.tau * 359 / 360, 360, 12.0, (1.5, 4.0),
)  # fmt: skip
CAR = Model(
    "ackermann", Box((-0.12, 0.45), (-0.15, 0.15)), 4.0, (0.04, 0.11, 0.13), 0.05, 0.25,
    (0.33, 0.0), 0.24, 0.27, math.tau * 359 / 360, 360, 12.0, (2.0, 20.0),
)  # fmt: skip
MECANUM = Model(
    "mecanum", Box((-0.48, 0.48), (-0.395, 0.395)), 60.0, (3.5, 5.0, 7.5), 0.076, 2.5,
    (0.32, -0.32), 0.55, 0.0, math.tau * 359 / 360, 360, 12.0, (2.0, 2.0),
)  # fmt: skip
_SKID_ALLOWANCE = 1.5  # Clearpath's wheel_separation_multiplier
_LOCK = 0.45  # rad, of the car's steering


def world(model: Model, start: Pose, obstacles: Sequence[Box | Disc]) -> str:
    """A floor, obstacles a metre high, and the robot."""
    root = Element("sdf", version="1.9")
    scene = _add(root, "world", {"name": "trial"})
    _add(scene, "physics", {"name": "steps", "type": "dart"}, max_step_size=STEP, real_time_factor=0)
    for system in ("Physics", "Imu", "Contact"):
        _system(scene, system)
    _system(scene, "Sensors", render_engine="ogre2")
    floor, things = (
        _add(_add(scene, "model", {"name": name}, static=1), "link", {"name": name})
        for name in ("floor", "obstacles")
    )
    for kind in ("collision", "visual"):
        _add(floor, kind, {"name": kind}, geometry={"plane": {"normal": (0, 0, 1), "size": (200, 200)}})
        for number, shape in enumerate(obstacles):
            _prism(things, kind, f"{kind}{number}", shape, 0.0, 1.0)
    _robot(_add(scene, "model", {"name": "robot"}, pose=(*start[:2], 0.001, 0, 0, start[2])), model)
    return tostring(root, encoding="unicode")


def _robot(robot: Element, model: Model) -> None:
    low, middle = 0.65 * model.wheel_radius, sum(model.axles) / len(model.axles)
    chassis = _link(robot, "chassis", (0, 0, 0), model.mass, model.inertia, (middle, 0, low + 0.067))
    _prism(chassis, "collision", "hull", model.hull, low, low + 0.184)
    _add(
        chassis,
        "sensor",
        {"name": "touch", "type": "contact"},
        contact={"collision": "hull", "topic": "/touch"},
    )
    _add(chassis, "sensor", {"name": "gyro", "type": "imu"}, topic="/gyro", update_rate=RATE)
    fan = {
        "samples": model.beams,
        "min_angle": -model.field_of_view / 2,
        "max_angle": model.field_of_view / 2,
    }
    _add(
        chassis,
        "sensor",
        {"name": "laser", "type": "gpu_lidar"},
        pose=(model.laser_x, 0, low + 0.24, 0, 0, 0),
        topic="/scan",
        update_rate=LASER_RATE,
        lidar={"scan": {"horizontal": fan}, "range": {"min": 0.1, "max": model.range_max}},
    )
    if model.drive == "differential":  # it leans on two casters that do not grip
        for x in (-0.12, 0.12):
            ball, smooth = {"sphere": {"radius": 0.01}}, {"friction": {"ode": {"mu": 0, "mu2": 0}}}
            _add(
                chassis,
                "collision",
                {"name": f"caster{x}"},
                pose=(x, 0, 0.0102, 0, 0, 0),
                geometry=ball,
                surface=smooth,
            )
    for axle, x in zip(("front", "back"), model.axles, strict=False):
        for side, sign in (("left", 1), ("right", -1)):
            _wheel(robot, model, f"{axle}_{side}", x, sign * model.track / 2)
    _driver(robot, model)
    _system(robot, "OdometryPublisher", odom_topic="/truth", odom_publish_frequency=RATE)


def _wheel(robot: Element, model: Model, name: str, x: float, y: float) -> None:
    radius, place, parent = model.wheel_radius, (x, y, model.wheel_radius), "chassis"
    if model.drive == "ackermann" and name.startswith("front"):
        _link(robot, parent := f"{name}_hub", place, 0.2, (0.002, 0.002, 0.002))
        axis = {"xyz": (0, 0, 1), "limit": {"lower": -0.7, "upper": 0.7, "velocity": 4, "effort": 25}}
        _add(
            robot,
            "joint",
            {"name": f"{name}_steering", "type": "revolute"},
            parent="chassis",
            child=parent,
            axis=axis,
        )
    spin = 0.5 * model.wheel_mass * radius**2
    wheel = _link(robot, f"{name}_wheel", place, model.wheel_mass, (0.55 * spin, spin, 0.55 * spin))
    skids = model.drive == "skid"
    shape = {"cylinder": {"radius": radius, "length": 0.04}} if skids else {"sphere": {"radius": radius}}
    tyre = _add(wheel, "collision", {"name": "tyre"}, pose=(0, 0, 0, math.pi / 2, 0, 0), geometry=shape)
    grip = _add(_add(_add(tyre, "surface"), "friction"), "ode", mu=0.5 if skids else 1.0)
    _add(grip, "mu2").text = {"skid": "0.5", "mecanum": "0"}.get(model.drive, "1")
    if (
        model.drive == "mecanum"
    ):  # its rollers grip along one diagonal of the chassis, and roll along the other
        where = {"xmlns:gz": "urn:gazebo", "gz:expressed_in": "chassis"}
        _add(grip, "fdir1", where).text = f"1 {-math.copysign(1, x * y):g} 0"
    elif skids:
        _add(grip, "fdir1").text = "0 0 1"
    _add(
        robot,
        "joint",
        {"name": name, "type": "revolute"},
        parent=parent,
        child=f"{name}_wheel",
        axis={"xyz": (0, 1, 0)},
    )


def _driver(robot: Element, model: Model) -> None:
    """Gazebo's own controller for the kind of base, which also reckons the wheels' odometry."""
    linear, angular = model.accelerations
    values: dict[str, Any] = {"topic": "/cmd_vel", "odom_topic": "/odom", "odom_publish_frequency": RATE}
    values |= {"wheel_radius": model.wheel_radius, "wheel_separation": model.track}
    wheelbase = model.axles[0] - model.axles[-1]
    if model.drive == "mecanum":
        wheels = (f"{axle}_{side}" for axle in ("front", "back") for side in ("left", "right"))
        values |= {f"{name}_joint": name for name in wheels}
        _system(
            robot,
            "MecanumDrive",
            **values,
            wheelbase=wheelbase,
            min_acceleration=-linear,
            max_acceleration=linear,
        )
    elif model.drive == "ackermann":
        values |= {f"{side}_joint": f"back_{side}" for side in ("left", "right")}
        values |= {f"{side}_steering_joint": f"front_{side}_steering" for side in ("left", "right")}
        values |= {
            "wheel_base": wheelbase,
            "kingpin_width": model.track,
            "steering_limit": _LOCK,
            "steer_p_gain": 15,
        }
        _system(robot, "AckermannSteering", **values)
    else:
        values["wheel_separation"] *= _SKID_ALLOWANCE if model.drive == "skid" else 1.0
        for end, sign in (("min", -1), ("max", 1)):
            values |= {
                f"{end}_linear_acceleration": sign * linear,
                f"{end}_angular_acceleration": sign * angular,
            }
        plugin = _system(robot, "DiffDrive", **values)
        for axle in ("front", "back")[: len(model.axles)]:
            for side in ("left", "right"):
                _add(plugin, f"{side}_joint").text = f"{axle}_{side}"


def _link(
    robot: Element, name: str, place: Any, mass: float, inertia: Sequence[float], centre: Any = (0, 0, 0)
) -> Element:
    moments = dict(zip(("ixx", "iyy", "izz"), inertia, strict=True))
    inertial = {"pose": (*centre, 0, 0, 0), "mass": mass, "inertia": moments}
    return _add(robot, "link", {"name": name}, pose=(*place, 0, 0, 0), inertial=inertial)


def _prism(link: Element, kind: str, name: str, shape: Box | Disc, low: float, high: float) -> None:
    left, right, near, far = shape.bounds
    geometry: dict[str, Any] = {"box": {"size": (right - left, far - near, high - low)}}
    if isinstance(shape, Disc):
        geometry = {"cylinder": {"radius": shape.radius, "length": high - low}}
    pose = ((left + right) / 2, (near + far) / 2, (low + high) / 2, 0, 0, 0)
    _add(link, kind, {"name": name}, pose=pose, geometry=geometry)


def _system(parent: Element, name: str, **children: Any) -> Element:
    library = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    names = {"filename": f"gz-sim{library}-system", "name": f"gz::sim::systems::{name}"}
    return _add(parent, "plugin", names, **children)


def _add(element: Element, tag: str, attributes: dict[str, str] | None = None, /, **children: Any) -> Element:
    """A child element. Dictionaries nest, and a tuple becomes numbers with spaces between."""
    child = SubElement(element, tag, attributes or {})
    for name, value in children.items():
        if isinstance(value, dict):
            _add(child, name, None, **value)
        else:
            SubElement(child, name).text = (
                " ".join(map(str, value)) if isinstance(value, tuple) else str(value)
            )
    return child
