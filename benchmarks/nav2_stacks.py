"""Navigation stacks as processes, all set up from one Nav2 parameter file, and what they cost."""

import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml
from ament_index_python import get_package_prefix, get_package_share_directory

from harmonic_clbf_ros._ros.bringup import MANAGER, Server, navigator_arguments, with_nav2

_LEFT_OUT = ("route_server", "collision_monitor", "docking_server")


class Stack:
    """The processes that navigate. The map server and AMCL, which all stacks need, are not among them."""

    def __init__(self, processes: list[subprocess.Popen[bytes]], log: Path) -> None:
        self.log = log
        self._folders = [Path(f"/proc/{process.pid}") for process in processes]

    def has_given_up(self) -> bool:
        """Has a lifecycle manager failed to start its servers."""
        return "Aborting bringup" in self.log.read_text()

    def processor_time(self) -> float:
        """In seconds, since they started."""
        fields = [(folder / "stat").read_text().rpartition(")")[2].split() for folder in self._folders]
        return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")

    def memory(self) -> float:
        """Resident MB. They share their libraries, so those count once, as in the process with most."""
        texts = [(folder / "status").read_text() for folder in self._folders]
        own, files = (
            [int(re.findall(rf"{key}:\s*(\d+)", t)[0]) for t in texts] for key in ("RssAnon", "RssFile")
        )
        return (sum(own) + max(files)) / 1024


@contextmanager
def running(
    name: str, parameters: Path, map_file: Path, start: Any, folder: Path, keep: Collection[str] = ()
) -> Iterator[Stack]:
    """A stack beside a map server, with those spare servers that it is to ``keep``.

    AMCL begins at ``start``; with none, there is no AMCL. The logs go to ``folder``.
    """
    given = {"params_file": str(_adapted(parameters, map_file, start, folder, keep))}
    role = name if name in ("controller", "both") else "planner"
    nav2 = with_nav2(given | {"role": role}, lambda package: True)
    servers, document = nav2.servers, yaml.safe_load(nav2.parameters)
    if name == "nav2":  # only what drives to a goal, so that it is not charged for more
        servers = [s for s in servers if s.executable not in ("smoother_server", "waypoint_follower")]
        servers.insert(0, Server("nav2_planner", "planner_server", []))
        document[f"/**/{MANAGER}"]["ros__parameters"]["node_names"] = [s.executable for s in servers]
    (file := folder / "servers.yaml").write_text(yaml.safe_dump(document))

    def command(package: str, executable: str, *remappings: tuple[str, str]) -> list[str]:
        words = [word for old, new in remappings for word in ("-r", f"{old}:={new}")]
        program = f"{get_package_prefix(package)}/lib/{package}/{executable}"
        return [program, "--ros-args", "--params-file", str(file), *words]

    manager = ("nav2_lifecycle_manager", "lifecycle_manager")
    navigator = [sys.executable, "-m", "harmonic_clbf_ros", "navigator", "--ros-args"]
    shared = [command("nav2_map_server", "map_server"), *[command("nav2_amcl", "amcl")] * (start is not None)]
    shared.append(command(*manager, ("__node", "lifecycle_manager_localization")))
    own = [navigator + navigator_arguments(given)]
    if name != "alone":
        own = [command(package, executable, *remappings) for package, executable, remappings in servers]
        own.append(command(*manager, ("__node", MANAGER)))
        own += [navigator + nav2.navigator] * (name != "nav2")
    with (folder / f"{map_file.parent.name}-{name}.log").open("w") as log:
        processes = []
        try:
            for words in shared + own:
                processes.append(subprocess.Popen(words, stdout=log, stderr=log, preexec_fn=os.setpgrp))
            time.sleep(1.0)
            if any(process.poll() is not None for process in processes):
                raise RuntimeError(f"a process has ended at once; see {log.name}")
            yield Stack(processes[len(shared) :], Path(log.name))
        finally:
            for process in processes:
                process.send_signal(signal.SIGINT)
            for process in processes:
                try:
                    process.wait(5)
                except subprocess.TimeoutExpired:
                    process.kill()


def _adapted(parameters: Path, map_file: Path, start: Any, folder: Path, keep: Collection[str]) -> Path:
    """The file for this map and this robot, without zones, pictures, or the servers that no trip uses."""
    plain = yaml.safe_dump(yaml.safe_load(parameters.read_text()), width=1000)  # without its comments
    text = re.sub(r"\w+_ZONE_ENABLED", "false", plain)
    text = re.sub(r"\$\(find-pkg-share (\w+)\)", lambda found: get_package_share_directory(found[1]), text)
    text = re.sub(r"(visualize|publish_optimal_trajectory|publish_voxel_map): [Tt]rue", r"\1: false", text)
    # Else a costmap keeps for ever the marks of someone who has passed with no wall behind them.
    text = re.sub(r"( +)data_type: LaserScan\n", r"\g<0>\1inf_is_valid: true\n", text)
    document = {
        name: texts for name, texts in yaml.safe_load(text).items() if name in keep or name not in _LEFT_OUT
    }
    pose = dict(zip(("x", "y", "yaw"), map(float, (0, 0, 0) if start is None else start), strict=True))
    localisers = ["map_server"] if start is None else ["map_server", "amcl"]
    for name, values in {
        "amcl": {"base_frame_id": "base_link", "set_initial_pose": True, "initial_pose": pose},
        "map_server": {"yaml_filename": str(map_file)},
        "controller_server": {"enable_stamped_cmd_vel": True},
        # Of several, a client must name one, which Nav2's own example does not.
        "smoother_server": {"smoother_plugins": ["simple_smoother"]},
        "velocity_smoother": {"enable_stamped_cmd_vel": True},
        "lifecycle_manager_localization": {"autostart": True, "node_names": localisers},
    }.items():
        document.setdefault(name, {"ros__parameters": {}})["ros__parameters"] |= values
    (file := folder / "nav2_params.yaml").write_text(yaml.safe_dump(document))
    return file
