"""The first release, taken from git, as a peer to measure against in the same run."""

import dataclasses
import importlib.util
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

from harmonic_clbf_ros import Config, Grid, Scan
from harmonic_clbf_ros._jit.store import cache_home

COMMIT = "9dc1606"


@cache
def released_tree(commit: str = COMMIT) -> Path | None:
    """A folder with that commit's files; None where git or the history is missing.

    It stays in the cache, so that what the release compiles is kept as well.
    """
    tree = Path(cache_home()) / f"release-{commit}"
    if not tree.is_dir():
        tree.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=tree.parent) as scratch:
            (whole := Path(scratch) / "tree").mkdir()
            try:
                archive = ["git", "-C", str(Path(__file__).parents[1]), "archive", commit]
                files = subprocess.run(archive, capture_output=True, check=True).stdout
                subprocess.run(["tar", "-x", "-C", str(whole)], input=files, check=True)
                os.rename(whole, tree)
            except (OSError, subprocess.CalledProcessError):
                pass  # unless another process has just made it, there is none
    return tree if tree.is_dir() else None


@cache
def released_package() -> Any:
    """Its package, imported under another name beside today's."""
    tree = released_tree()
    assert tree is not None, f"git cannot give the commit {COMMIT}"
    spec = importlib.util.spec_from_file_location("released", tree / "harmonic_clbf_ros" / "__init__.py")
    assert spec is not None and spec.loader is not None
    package = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    return package


class ReleasedNavigator:
    """Its navigator, behind today's `Config`, `Grid` and `Scan`."""

    def __init__(self, config: Config) -> None:
        self._package = released_package()
        self._navigator = self._package.Navigator(_converted(config, self._package.Config))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._navigator, name)

    def set_map(self, grid: Grid) -> None:
        self._navigator.set_map(_converted(grid, self._package.Grid))

    def observe(self, t: float, scan: Scan) -> None:
        self._navigator.observe(t, _converted(scan, self._package.Scan))


def _converted(value: Any, kind: Any) -> Any:
    return kind(**{spec.name: getattr(value, spec.name) for spec in dataclasses.fields(kind)})
