"""Smooth landscapes under the noise that experiments have. The true value is the mean of the measurements."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from arena_problems import Catalogue, Param, Point, Problem
from cases import Array

Field = Callable[[Array], Array]  # from points of the unit cube to values

SLACK = 0.02  # of a typical point's regret


@dataclass(frozen=True)
class Kind:
    """Its functions take the landscape's height, and a ramp from 0 to 1 along the first parameter."""

    mean: Callable[[Array, Array], Array]
    draw: Callable[[np.random.Generator, float, float], float]  # takes the mean in place of the height


def breakdown(rng: np.random.Generator, mean: float, ramp: float) -> float:
    """Runs that go well look best where most break down."""
    cost, chance = 4, 0.2 * ramp
    return rng.normal(mean - cost * chance, 0.1) + cost * rng.binomial(1, chance)


KINDS = {
    "constant": Kind(lambda height, _: height, lambda rng, mean, _: rng.normal(mean, 0.3)),
    "loud": Kind(lambda height, _: height, lambda rng, mean, _: rng.normal(mean, 1)),
    "regional": Kind(lambda height, _: height, lambda rng, mean, ramp: rng.normal(mean, 0.03 + 0.8 * ramp)),
    "waiting": Kind(lambda height, _: 1 + 3 * height, lambda rng, mean, _: rng.exponential(mean)),
    "counts": Kind(lambda height, _: 0.5 + 4 * height, lambda rng, mean, _: rng.poisson(mean)),
    "fails": Kind(lambda height, _: expit(3 * height - 1.4), lambda rng, mean, _: rng.binomial(1, mean)),
    "hits": Kind(lambda height, _: -0.01 - 0.3 * np.exp(-3 * height), lambda rng, mean, _: -rng.binomial(1, -mean)),
    "breakdowns": Kind(lambda height, ramp: height + 0.5 * ramp, breakdown),
}


def ramp(x: Array) -> Array:
    return np.asarray(expit(8 * x[..., 0] - 4))


def floor_and_median(field: Field, sample: Array) -> tuple[float, float]:
    values, bounds = field(sample), [(0, 1)] * sample.shape[1]
    floors = [minimize(field, start, bounds=bounds).fun for start in sample[np.argsort(values)[:5]]]
    return float(min(floors)), float(np.median(values))


@cache
def landscape(dim: int, seed: int) -> tuple[Field, Array]:
    """A wavy bowl whose height is 0 at its lowest and 1 at the median, and a sample of points."""
    rng = np.random.default_rng([seed, dim])
    centre = rng.uniform(0.15, 0.85, dim)
    curvatures = rng.uniform(0.5, 2, dim)
    frequencies = rng.normal(0, 4, (dim, 6))
    phases = rng.uniform(0, 2 * np.pi, 6)
    sample = rng.random((4000, dim))

    def bowl(x: Array) -> Array:
        return np.asarray((x - centre) ** 2 @ curvatures + 0.05 * np.cos(x @ frequencies + phases).sum(axis=-1))

    floor, median = floor_and_median(bowl, sample)
    return lambda x: np.maximum(bowl(x) - floor, 0) / (median - floor), sample


def coordinates(point: Point) -> Array:
    return np.array([point[f"x{i}"] for i in range(len(point))])


def noisy(kind: str, dim: int, seed: int) -> Problem:
    height, sample = landscape(dim, seed)
    rng = np.random.default_rng([seed, dim, 1])

    def mean(x: Array) -> Array:
        return KINDS[kind].mean(height(x), ramp(x))

    def true(point: Point) -> float:
        return float(mean(coordinates(point)))

    def measure(point: Point) -> float:
        return float(KINDS[kind].draw(rng, true(point), float(ramp(coordinates(point)))))

    best, median = floor_and_median(mean, sample)
    params = [Param(f"x{i}", "real", 0, 1) for i in range(dim)]
    return Problem(params, measure, true, best, SLACK * (median - best), budget=120)


def catalogue() -> Catalogue:
    """Breakdowns are left out, since no peer can be told that they are real."""
    return {f"{kind}/d{dim}": partial(noisy, kind, dim) for kind in KINDS if kind != "breakdowns" for dim in (2, 4)}
