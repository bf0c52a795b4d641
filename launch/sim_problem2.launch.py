"""The paper's Problem II, simulated in real time. ``--show-args`` lists the arguments."""

from launch import LaunchDescription

from harmonic_clbf_ros._ros.launching import simulation


def generate_launch_description() -> LaunchDescription:
    return simulation("problem2")
