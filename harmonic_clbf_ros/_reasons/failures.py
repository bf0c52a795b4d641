"""Why a trip has failed. The error that ends it says where, and what in particular."""

from .why import Why


class Cause(Why):
    """The robot has stopped, and needs a new goal."""

    GOAL_OFF_MAP = "the goal is off the map", "choose another, or set `allow_unknown`"
    GOAL_OCCUPIED = (
        "the goal is in a wall or a keep-out zone, or too close to one",
        "choose another, or raise `xy_goal_tolerance`",
    )
    GOAL_UNKNOWN = "the goal is in unknown space", "set `allow_unknown`"
    START_OFF_MAP = "the robot is off the map", "check its localisation"
    START_OCCUPIED = "the robot is in a wall, unknown space or a keep-out zone", "check its localisation"
    CUT_OFF = "the goal is cut off", "clear the way, or raise `blocked_timeout`"
    NO_PROGRESS = (
        "no progress, or no room to turn",
        "check that the base moves as commanded, and that `footprint` is no larger than the robot",
    )
    LOST = (
        "the pose has not fitted the map for longer than `blocked_timeout`",
        "give the localiser the true pose, or draw the map again",
    )
    CANNOT_SEE = (
        "the robot cannot see the space that it would have to move into",
        "add a sensor that looks there, raise `obstacle_lifetime`, or move the robot into the open",
    )
    INTERNAL = "internal error", "report it, with the traceback in the log"
