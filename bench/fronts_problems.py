"""Problems with several objectives, all minimized on the unit cube, as BoTorch's test functions define them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from cases import Array

if TYPE_CHECKING:
    from botorch.test_functions.base import MultiObjectiveTestProblem

BUDGET = 40
FRONT_SIZE = 50  # the most points that anyone may recommend
NOISE_FRACTION = 0.05  # of each objective's range, as in BoTorch's tutorial

# The recommended points under each rule, and the seconds of each suggestion after the initial design.
Run = tuple[dict[str, Array], list[float]]


@dataclass(frozen=True)
class Problem:
    dim: int
    true: Callable[[Array], Array]
    noise_sds: Array
    reference: Array
    best: float  # the hypervolume of the whole front

    def measure(self, x: Array, rng: np.random.Generator) -> Array:
        return self.true(x) + self.noise_sds * rng.standard_normal((len(x), len(self.noise_sds)))


def adapt(function: "MultiObjectiveTestProblem") -> Problem:
    import torch

    lower, upper = function.bounds.double()

    def true(x: Array) -> Array:
        return np.asarray(function.evaluate_true(lower + torch.tensor(x).clamp(0, 1) * (upper - lower)).numpy())

    ranges = np.ptp(true(np.random.default_rng(0).random((20000, function.dim))), axis=0)
    return Problem(function.dim, true, NOISE_FRACTION * ranges, function.ref_point.double().numpy(), function.max_hv)


@cache
def catalogue() -> dict[str, Problem]:
    from botorch.test_functions import multi_objective as functions

    return {
        "branin-currin": adapt(functions.BraninCurrin()),
        "dtlz2-2": adapt(functions.DTLZ2(dim=6, num_objectives=2)),
        "dtlz2-3": adapt(functions.DTLZ2(dim=6, num_objectives=3)),
        "vehicle-safety": adapt(functions.VehicleSafety()),
    }


def hypervolume(values: Array, reference: Array) -> float:
    from optuna._hypervolume import compute_hypervolume

    inside = values[(values < reference).all(axis=1)]
    return float(compute_hypervolume(inside, reference)) if len(inside) else 0.0
