"""The tutorial, followed from top to bottom in an empty folder.

Its pictures in docs/images are those that this leaves behind: see them with ``--basetemp FOLDER``.
"""

import re
import shlex
import subprocess
from pathlib import Path

from manual_pages import DOCS, ROOT, blocks
from ros_peers import COMMAND, PATIENCE

from benchmarks.bags import Robot, write_bag
from harmonic_clbf_ros._ros.bringup import navigator_arguments, settings_of

TUTORIAL = DOCS / "tutorial.md"


def follow(line):
    """Do what a line of shell does, and return what it prints. No test can count on the `ros2` command."""
    match shlex.split(line):
        case ["./run" | "harmonic-clbf", *words]:
            done = subprocess.run([*COMMAND, *words], capture_output=True, text=True, timeout=PATIENCE)
            assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
            return done.stdout
        case ["ros2", "bag", "record", "-o", name, *topics]:
            unrecorded = {"/odom", "/cmd_vel", "/scan", "/tf", "/tf_static"} - set(topics)
            robot = Robot(range_max=3.5, no_return=0.0, leaves_out=tuple(unrecorded))
            write_bag(Path(name), robot, seconds=12.0)
        case ["ros2", "launch", "harmonic_clbf_ros", file, *words]:
            assert (ROOT / "launch" / file).is_file()
            given = dict(word.split(":=") for word in words)
            settings_of(navigator_arguments(given), given)  # raises where the node would refuse to start
        case _:
            raise AssertionError(f"this test cannot follow: {line}")
    return ""


def test_each_step_works_and_prints_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for block in blocks(TUTORIAL):
        if block.language == "sh":
            printed = "".join(map(follow, block.text.splitlines()))
        elif block.language == "text":
            assert re.search(re.escape(block.text).replace("…", r"[\d.]+"), printed), printed
        elif block.language == "yaml":
            Path(block.text.splitlines()[0].removeprefix("# ")).write_text(block.text)
        else:
            block.execute({"__name__": "__main__"})

    assert "invalid_is_no_return: true" in Path("learnt.yaml").read_text()
    shown = re.findall(r"\]\(images/(.*?)\)", TUTORIAL.read_text("utf-8"))
    assert sorted(shown) == sorted({file.name for file in tmp_path.glob("*.png")} - {"my_map.png"})
