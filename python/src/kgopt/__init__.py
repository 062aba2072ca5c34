"""Bayesian optimization with the Knowledge Gradient, for expensive and noisy experiments.

`minimize` and `maximize` take a function. A `Study` serves evaluations that happen elsewhere, and
`kgopt.optuna.KGSampler` serves Optuna. The mathematics runs in a Go program that comes with the package.
"""

from importlib import import_module
from types import ModuleType

from ._errors import Error, ExhaustedError, InvalidError, NoDataError
from ._optimize import Result, maximize, minimize
from ._results import Estimate, Prediction, Report, Suggestion, Trial, Verdict
from ._space import Choice, Integer, Real, Space
from ._study import Study
from ._table import Table

__version__ = "0.1.0"

__all__ = [
    "Choice",
    "Error",
    "Estimate",
    "ExhaustedError",
    "Integer",
    "InvalidError",
    "NoDataError",
    "Prediction",
    "Real",
    "Report",
    "Result",
    "Space",
    "Study",
    "Suggestion",
    "Table",
    "Trial",
    "Verdict",
    "maximize",
    "minimize",
]


def __getattr__(name: str) -> ModuleType:
    """Imports `kgopt.optuna` when it is first used, since it alone needs Optuna."""
    if name != "optuna":
        raise AttributeError(f"module 'kgopt' has no attribute {name!r}")
    return import_module("kgopt.optuna")
