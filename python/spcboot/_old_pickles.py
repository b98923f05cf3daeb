"""Version 0.1 pickled its classes under the names of private modules. Those names still resolve."""

import importlib
import sys
from types import ModuleType

_MODULES = (
    "_backtest _charts _choosing _compare _design _diagnostics _errors _estimate _innovations "
    "_many _models _monitoring _options _regression _regression.methods _regression.result "
    "_regression.tracking _run_length _shifts _stream _study _targets"
)
_RENAMED = {"_restored": "restored_stream", "_OneReading": "Monitoring"}


def allow() -> None:
    """Make each old module, or the package that now has its name, find classes by their names."""
    for package in ("_design", "_monitoring"):
        importlib.import_module(f"spcboot.{package}")
    for name in (f"spcboot.{each}" for each in _MODULES.split()):
        vars(sys.modules.setdefault(name, ModuleType(name)))["__getattr__"] = _find


def _find(name: str) -> object:
    if not name[0].isupper() and name not in _RENAMED:
        raise AttributeError(name)
    return getattr(importlib.import_module("spcboot"), _RENAMED.get(name, name))
