"""Navigation with harmonic control Lyapunov barrier functions.

The names in ``__all__`` are the whole public interface. They load on first use, so that the command line
starts without NumPy or Numba.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._config import Config
    from ._errors import HarmonicError
    from ._field.solver import FieldSolver
    from ._files.map_file import load_map
    from ._files.scenario import load_scenario
    from ._geometry.grid import Grid
    from ._navigation.navigator import Navigator
    from ._perception.sensors.scan import Scan
    from ._system.system import System

__version__ = "0.1.0"
__all__ = [
    "Config",
    "FieldSolver",
    "Grid",
    "HarmonicError",
    "Navigator",
    "Scan",
    "System",
    "load_map",
    "load_scenario",
]

_HOMES = {
    "Config": "._config",
    "FieldSolver": "._field.solver",
    "Grid": "._geometry.grid",
    "HarmonicError": "._errors",
    "Navigator": "._navigation.navigator",
    "Scan": "._perception.sensors.scan",
    "System": "._system.system",
    "load_map": "._files.map_file",
    "load_scenario": "._files.scenario",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(_import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
