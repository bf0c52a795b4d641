import os
from pathlib import Path

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def shared_data():
    """The folder with the public maps and BARN worlds, which are not part of the project."""
    folder = Path(os.environ.get("HARMONIC_CLBF_DATA", Path(__file__).resolve().parents[2] / "shared"))
    if not (folder / "maps").is_dir():
        pytest.skip(f"no shared data in {folder}: set HARMONIC_CLBF_DATA")
    return folder
