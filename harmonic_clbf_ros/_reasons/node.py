"""Why the node holds the robot, or warns: all that comes of its topics, frames and clocks."""

from .why import Why


class NodeReason(Why):
    """The robot stands and keeps its goal, unless the remedy says otherwise."""

    NOT_ACTIVE = "the node is not active", "configure and activate it"
    NO_ODOMETRY = "waiting for odometry on {topic!r}", "check `odom_topic` and the namespace"
    BAD_ODOMETRY = "odometry is not finite", "check the base's driver; it resumes with the next good message"
    STALE_ODOMETRY = (
        "odometry is stale: older than odom_timeout ({limit:g} s)",
        "check the base's driver, or raise `odom_timeout`",
    )
    ODOMETRY_JUMPED = (
        "odometry {what} by {distance:.2f} m and {angle:.2f} rad, which the robot cannot have moved",
        "give the pose on `initialpose`; where odometry alone places the robot, send the goal again",
    )
    NOT_LOCALISED = (
        "no transform from the odometry's frame {source!r} to {target!r}: "
        "waiting for TF, amcl_pose or initialpose (or set initial_pose)",
        "start localisation, or give a pose in RViz",
    )
    STALE_TRANSFORM = (
        "the transform {chain} is stale: older than transform_tolerance ({limit:g} s)",
        "restart what publishes it, or raise `transform_tolerance`",
    )
    LOCALISER_SILENT = (
        "localisation has stopped: no amcl_pose has come in amcl_pose_distance ({limit:g} m) of travel",
        "restart the localiser, or give the pose on `initialpose`",
    )
    CLOCKS_DIFFER = (
        "{what} is on {theirs} but this node is on {ours}: give all nodes the same use_sim_time",
        "give all nodes the same `use_sim_time`",
    )
    NO_CLOCK = "use_sim_time is true, but no time comes on /clock", "start the simulator, or set it to false"
    FUTURE_STAMP = (
        "{what} is stamped in the future: synchronise the machines' clocks",
        "run chrony or NTP on each machine",
    )
    STALE_READING = (
        "{what} is stale: older than scan_timeout ({limit:g} s)",
        "check the sensor's clock and the network, or raise `scan_timeout`",
    )
    NO_MOUNTING = (
        "no transform from the {kind}'s frame {frame!r} to {base!r}: publish it in TF{more}",
        "publish the mounting in TF, or set `scan_mount` or `cloud_mount`",
    )
    UNKNOWN_FRAME = (
        "no transform from the {what}'s frame {source!r} to {target!r}",
        "publish it in TF; a goal in such a frame fails after 2 s",
    )
    MASK_MISSING = (
        "waiting for the mask on {topic!r}, which its filter info names",
        "start the mask's map_server",
    )
    NO_FILTER_INFO = (
        "no filter info has come on {topic!r}, so that filter's zones are not known",
        "start its costmap_filter_info_server; until then the robot drives without those zones, as Nav2 does",
    )
    REFUSED = (
        "refused a {what}: {cause}",
        "mend what sends it. The last good one stays in force; for a sensor the robot waits for the next",
    )
    WRONG_TWIST_TYPE = (
        "{topic} is {ours} here but {theirs} at the other end: set enable_stamped_cmd_vel to {value}",
        "set `enable_stamped_cmd_vel` as it says; until then the two do not hear each other",
    )
    CANCELLED = "cancelled{more}", "nothing: the goal has ended"
    REPLACED = "replaced by a newer goal", "nothing: the older goal has ended"
