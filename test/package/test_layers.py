"""Imports point one way, and ROS stays in one place."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "harmonic_clbf_ros"
LAYERS = [
    *("_reasons", "_errors", "_config", "_jit", "_output", "_geometry", "_files", "_robots", "_field"),
    *(
        "_perception",
        "_safety",
        "_poses",
        "_system",
        "_control",
        "_navigation",
        "_mission",
        "_replay",
        "_sim",
    ),
    *("_paper", "_plots", "_ros", "_cli", "__main__"),
]
ROS = re.compile(r"rclpy|rcl_\w+|rosidl_\w+|ament_\w+|tf2_\w+|nav2_\w+|launch\w*|\w+_(msgs|srvs|interfaces)")


def imports():
    """(file, its layer, the parts of a name that it imports), also from inside functions."""
    for file in sorted(set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}):
        parts = file.relative_to(PACKAGE.parent).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = ""
                if isinstance(node, ast.ImportFrom):
                    prefix = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1])) + "."
                for alias in node.names:
                    yield "/".join(parts), parts[1], (prefix + alias.name).split(".")


def test_a_layer_imports_only_from_those_below():
    own = [(file, layer, name[1]) for file, layer, name in imports() if name[0] == PACKAGE.name]
    allowed = {layer: ["__version__", *LAYERS[: index + 1]] for index, layer in enumerate(LAYERS)}
    assert own and [(file, used) for file, layer, used in own if used not in allowed[layer]] == []


def test_only_the_ros_layer_imports_ros():
    assert {layer for _, layer, name in imports() if ROS.fullmatch(name[0])} == {"_ros"}
