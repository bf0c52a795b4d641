"""What is wrong with a sensor, or with the map that it is compared with."""

from .why import Why


class Sensing(Why):
    """From `localiser_astray` on they are warnings. For the others the robot stops, and keeps its goal."""

    SENSOR_MISSING = "waiting for {sensor}", "check the topic's name and namespace"
    SENSOR_QUIET = (
        "{kind}s have stopped: the newest{of} is {age:.1f} s old",
        "check the sensor, or raise `scan_timeout`",
    )
    SENSOR_VOID = (
        "usable {kind}s have stopped: every reading of {sensor} is void",
        "clean or uncover it; set `invalid_is_no_return` if it sends 0 or NaN where a beam meets nothing",
    )
    SENSOR_COVERED = (
        "{sensor} is blind: every reading ends on the robot itself, or is too close to measure",
        "uncover it, and check its mounting and `footprint`",
    )
    MISLOCALISED = (
        "localisation looks wrong: only {share:.0%} of the scan is on the map",
        "give the localiser the true pose, or draw the map again",
    )
    POSE_LEAPT = "the pose has leapt; waiting for scans to check it on the map", "nothing"
    LOCALISER_ASTRAY = (
        "localisation looks wrong by {shift:.2f} m and {turn:.2f} rad; going by the scans",
        "tune the localiser to your odometry, or give it the true pose",
    )
    POSE_UNCERTAIN = (
        "the pose may be off by {spread:.1f} m, since no walls in view fix it in every direction",
        "nothing: it is found again at the next corner or door",
    )
    MAP_DISAGREES = (
        "localisation may be wrong: {share:.0%} of the beams pass through the map's walls",
        "check the pose; set `clear_map` if those walls have gone",
    )
    WALLS_UNSEEN = (
        "{sensor} gets no return from the map's walls",
        "check the sensor and the pose",
    )
    SENSOR_DIRTY = (
        "{sensor} is dirty, or sees a part of the robot outside its footprint, over {angle:.0f}°",
        "clean the sensor's window, or make `footprint` cover what sticks out",
    )
    FAINT_WALLS = (
        "the map's walls seem to be drawn with values below occupied_threshold, which is {threshold}",
        "lower `occupied_threshold`; 51 suits Cartographer",
    )
