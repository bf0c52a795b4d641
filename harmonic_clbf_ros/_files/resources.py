"""The maps, configurations and launch files that come with the package."""

from pathlib import Path

from .._errors import HarmonicError

_PACKAGE = Path(__file__).resolve().parents[1]


def share_path(folder: str, name: str = "") -> Path:
    """Where ``folder/name`` is installed; ``folder`` is "maps", "config" or "launch".

    A checkout, which a symlinked or editable install leads back to, has the folders beside the package. pip
    and colcon put them in share/ under the prefix that holds the package.
    """
    shares = [prefix / "share" / _PACKAGE.name for prefix in _PACKAGE.parents]
    for root in (_PACKAGE.parent, *shares):
        if (root / "package.xml").is_file() and (root / "maps" / "problem1.yaml").is_file():
            return root / folder / name
    raise HarmonicError(f"the files of {_PACKAGE.name} are missing from share/: install it again")
