"""The navigator beneath Nav2's behaviour trees and recoveries. ``--show-args`` lists the arguments."""

from launch import LaunchDescription

from harmonic_clbf_ros._ros.launching import beneath_nav2


def generate_launch_description() -> LaunchDescription:
    return beneath_nav2()
