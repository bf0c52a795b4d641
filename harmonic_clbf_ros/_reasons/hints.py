"""What the robot's own data shows about its set-up."""

from .why import FINE, Reason, Why

OFF = 0.12  # the share by which a gain or a limit may differ from what is configured, unremarked
_UNITS = {"linear": "m/s", "angular": "rad/s"}
_LEAST_DEAD_BAND = {"linear": 0.02, "angular": 0.05}


class Hint(Why):
    """These are the findings of `replay`. The node gives the first four as warnings while it runs."""

    INVALID_FOR_NO_RETURN = (
        "{sensor} seems to send {value} where a beam meets nothing ({share:.0%} of its beams), so the robot "
        "cannot tell that those directions are free: set invalid_is_no_return to true",
        "set `invalid_is_no_return`, unless those beams are masked or covered",
    )
    SCAN_STAMP = (
        "{sensor} stamps the {end} of its sweep: set scan_stamp to {value}",
        "set `scan_stamp`; otherwise walls may smear when the robot turns",
    )
    DEAD_BAND = (
        "the base ignores commands below {size:.2f} {unit}",
        "nothing, unless it stalls near goals: the navigator lifts small commands by itself",
    )
    WEAK_BRAKING = (
        "the base brakes at {found:.2f} {unit}, but the gate counts on {name}, which is {given:g}",
        "lower that limit, or the robot may not stop in time",
    )
    NO_LASER = "no laser was read: {cause}", "record the laser, or name it in `scan_topics`"
    TOPIC_MISSING = "the bag has no {kind} on {topic}", "record it, or correct its name"
    NO_COMMANDS = (
        "the bag has no velocity commands: odometry stands in for them, and the base's response is unknown",
        "record `cmd_vel`, or name it in `cmd_vel_topic`",
    )
    TOPIC_GAP = (
        "{topic} was silent for {gap:.2f} s at {at:.1f} s, which stops the robot: {name} is {limit:g} s",
        "check the driver and the network, or raise the time-out",
    )
    TOPIC_LATE = (
        "{topic} is up to {age:.2f} s old before the next one comes, and {name} is {limit:g} s",
        "synchronise the machines' clocks, or raise the time-out",
    )
    CLOCK_OFFSET = (
        "the recorder's clock is {offset:.2f} s {side} odometry's stamps; the replay follows the stamps",
        "run the node on the robot's own computer, or run chrony or NTP on each machine",
    )
    MOUNTING_UNKNOWN = (
        "the bag has no transform from {base} to {frame}, the frame of {sensor}; {instead}",
        "record `tf_static`, or set `scan_mount` or `cloud_mount`",
    )
    MOUNTING_DISAGREES = (
        "{sensor} is said to be mounted {given}, but its scans move as if it were {found}",
        "correct the robot's description, or set `scan_mount`",
    )
    ODOMETRY_TURNS_OFF = (
        "by its scans, the robot turns {share:.0%} as far as its odometry says",
        "calibrate the wheel separation, or fuse a gyro",
    )
    COMMANDS_UNFOLLOWED = (
        "the commands on {topic} explain little of the motion, so the base's response is not known",
        "name the topic that the base obeys in `cmd_vel_topic`",
    )
    BASE_LAG = (
        "the base acts {lag:.2f} s after a command, and command_delay is {delay:g} s",
        "raise `command_delay`",
    )
    TURN_GAIN = (
        "the base turns at {share:.0%} of the command",
        "calibrate its wheel separation; the navigator makes up for it meanwhile",
    )
    TOP_SPEED = "the base goes no faster than {found:.2f} {unit}, and {name} is {given:g}", "lower that limit"
    POSE_UNKNOWN = (
        "the bag does not place the robot on the map, so odometry's origin is taken for the map's",
        "record `tf` while the localiser runs, or set `initial_pose`",
    )
    POOR_MAP_FIT = (
        "only {share:.0%} of the laser's hits lie on the map's walls",
        "check the map, the localisation and the laser's mounting",
    )
    HELD_BACK = (
        "the gate would have changed the command for {share:.0%} of the time in motion, mostly: {why}",
        "mend the other findings first, check `footprint` and the limits, and replay again",
    )


def dead_band_hint(axis: str, size: float) -> Reason:
    """For the ``axis`` "linear" or "angular". `FINE` if the band is too narrow to matter."""
    return Hint.DEAD_BAND(size=size, unit=_UNITS[axis]) if size > _LEAST_DEAD_BAND[axis] else FINE


def limit_hint(axis: str, kind: str, found: float, given: float) -> Reason:
    """Of the limit of this ``kind``, "vel" or "accel". `FINE` if the base does about what is ``given``."""
    if not 0.01 <= found < (1 - OFF) * given:
        return FINE
    hint, unit = (Hint.TOP_SPEED, _UNITS[axis]) if kind == "vel" else (Hint.WEAK_BRAKING, _UNITS[axis] + "²")
    return hint(found=found, unit=unit, name=f"max_{axis}_{kind}", given=given)
