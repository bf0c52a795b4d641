"""The navigator for a real robot. ``--show-args`` lists the arguments."""

from launch import LaunchDescription

from harmonic_clbf_ros._ros.launching import real_robot


def generate_launch_description() -> LaunchDescription:
    return real_robot()
