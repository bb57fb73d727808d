"""Overload risk of a substation, with guaranteed error bounds.

The names below are the public API. Every submodule is private. Names load on first use, so
that the command line starts quickly.
"""

import importlib
from typing import Any

from apdray._version import __version__ as __version__

_HOMES = {
    "Beta": "model.smooth",
    "Discrete": "model.deviations",
    "Estimate": "model.result",
    "Histogram": "model.deviations",
    "InputError": "model.errors",
    "Kpi": "model.kpi",
    "Profiles": "model.profiles",
    "Result": "model.result",
    "RunError": "model.errors",
    "Scenario": "model.scenario",
    "Triangular": "model.smooth",
    "TruncNormal": "model.smooth",
    "Uniform": "model.deviations",
    "backtest": "api.calibrating",
    "compare": "api.comparing",
    "fit": "api.calibrating",
    "forecast": "api.calibrating",
    "headroom": "api.headroom",
    "load": "api.loading",
    "read_profiles": "api.loading",
    "read_result": "io.results",
    "run": "api.running",
    "run_many": "api.running",
    "verify": "api.running",
    "write_report": "api.reporting",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'apdray' has no attribute {name!r}")
    return getattr(importlib.import_module(f"apdray.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
