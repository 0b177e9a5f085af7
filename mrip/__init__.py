"""Steady-state answers from a stochastic simulation, with intervals that hold."""

import importlib
import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mrip.algorithms.results import Estimate
    from mrip.orchestrator.api import analyze, compare, run, sensitivity
    from mrip.orchestrator.comparison import Comparison
    from mrip.orchestrator.result import Result
    from mrip.workers.errors import EngineError, ModelError, UsageError
    from mrip.workers.models.adapters.ciw import ciw_model
    from mrip.workers.models.adapters.salabim import salabim_model
    from mrip.workers.models.adapters.simpy import simpy_model
    from mrip.workers.models.yields import REGENERATE, Hold, Observation

__all__ = [
    "REGENERATE",
    "Comparison",
    "EngineError",
    "Estimate",
    "Hold",
    "ModelError",
    "Observation",
    "Result",
    "UsageError",
    "analyze",
    "ciw_model",
    "compare",
    "run",
    "salabim_model",
    "sensitivity",
    "simpy_model",
]

# Git on Windows, and the source distribution, lack the links to the three folders beside this one.
if not os.path.isdir(os.path.join(__path__[0], "workers")):
    __path__.append(os.path.dirname(__path__[0]))

# Each name is imported on first use: a worker needs few of them, and `mrip --help` none.
_HOMES = {
    "algorithms.results": ["Estimate"],
    "orchestrator.api": ["analyze", "compare", "run", "sensitivity"],
    "orchestrator.comparison": ["Comparison"],
    "orchestrator.result": ["Result"],
    "workers.models.adapters.ciw": ["ciw_model"],
    "workers.models.adapters.salabim": ["salabim_model"],
    "workers.models.adapters.simpy": ["simpy_model"],
    "workers.errors": ["EngineError", "ModelError", "UsageError"],
    "workers.models.yields": ["REGENERATE", "Hold", "Observation"],
}


def __dir__() -> list[str]:
    return [*__all__, "algorithms"]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "algorithms":
            return importlib.import_module("mrip.algorithms")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(importlib.import_module(f"mrip.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module 'mrip' has no attribute {name!r}")
