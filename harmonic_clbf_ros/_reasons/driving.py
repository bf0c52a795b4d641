"""Why the navigator waits, or drives otherwise than it would."""

from .why import Why


class Driving(Why):
    """The robot keeps its goal."""

    NO_MAP = "waiting for a map{more}", "check the topic's name and namespace"
    NO_GOAL = "{before}waiting for a goal", "send one"
    NO_STATE = "the robot's state is missing or not finite", "check odometry and localisation"
    COMPILING = "compiling, which takes minutes on the first run", "run `harmonic-clbf compile` beforehand"
    SOLVING = "solving the field", "nothing"
    HELD = "{reason}", "whatever the caller of `hold` says"
    POSE_IN_WALL = "{what}; waiting for a better pose", "check the localisation"
    GIVING_WAY = "giving way to something that moves", "nothing"
    BLOCKED = "the way ahead is blocked", "nothing: it looks for another way"
    NOT_SEEN = (
        "held back, since the way ahead is not shown to be free",
        "lower `max_linear_vel`, or add a sensor that looks there",
    )
    OBSTACLES_CUT_OFF = (
        "obstacles cut off the way to the {goal}{doing}",
        "clear it within `blocked_timeout`",
    )
    MANOEUVRING = "manoeuvring in a tight place", "nothing"
    GUARDED = "the command was changed, to touch nothing", "nothing"
    DOCKING = "crawling the last centimetres to the dock, which it may touch", "nothing"
    OVER_LIMIT = (
        "the command is beyond the speed limits",
        "raise `max_linear_vel` or `max_angular_vel` if they are too low",
    )
    BAD_COMMAND = "the command is not finite", "check what sends it"
    BASE_LATE = (
        "slowing down: the base acts {lag:.2f} s late, and command_delay is {delay:g} s",
        "raise `command_delay`, or lower the acceleration limits to what the base does",
    )
    STEERING_LATE = (
        "slowing down: the steering acts {lag:.2f} s late",
        "lower `max_steering_rate` to what the servo does",
    )
    BASE_HELD = (
        "the base does not move as commanded: it stands still",
        "release its emergency stop or the lock of twist_mux, and check that it hears `cmd_vel`",
    )
    BASE_OVERRIDDEN = (
        "the base does not move as commanded: something else seems to drive it",
        "nothing, if that is a joystick; else check the wheels and the signs of odometry",
    )
    BASE_TURNS_OFF = (
        "the base turns at {share:.0%} of the command",
        "calibrate its wheel separation; the navigator makes up for it meanwhile",
    )
