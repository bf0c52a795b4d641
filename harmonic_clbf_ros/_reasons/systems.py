"""Why a `System`, or the quadrotor, is outside its guarantee."""

from .why import Why


class Governing(Why):
    """It keeps its goal, for `movement_time_allowance`."""

    NOT_SAFE = (
        "the state is not safe: it is too near a wall, too fast, or past state_max; trying to come to rest",
        "start it at rest, and further from walls",
    )
    OFF_MODEL = (
        "state {state} has left what the model and its disturbance allow{doing}",
        "correct `dynamics` or `command_delay`, or raise `disturbance`",
    )
    OVERWHELMED = (
        "the declared disturbance is too large: even at rest it could take the system past {what}",
        "lower `disturbance` or `command_delay`, or widen that bound",
    )
    TICK_LATE = (
        "the last input was held for {ticks} ticks, and was checked for one",
        "call the navigator at `controller_frequency`",
    )
