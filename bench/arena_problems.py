"""Problems that others made. All are minimized; a seed fixes the noise."""

import csv
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import problems as classics

Point = dict[str, Any]


@dataclass
class Param:
    name: str
    kind: str  # real, log, int or choice
    low: float = 0
    high: float = 0
    choices: list[str] = field(default_factory=list)
    step: float = 0  # between the values of a real parameter
    parent: str = ""  # the parameter is active only if this one is `when`
    when: str = ""
    descriptors: dict[str, list[float]] | None = None  # of each choice


@dataclass
class Problem:
    params: list[Param]
    measure: Callable[[Point], float]
    true: Callable[[Point], float]
    best: float  # the optimum, or the best known
    slack: float  # a shortfall too small to matter
    budget: int = 60
    expected: Callable[[float], float] = float  # from a true value to the mean of its measurements
    total: float | None = None  # of a mixture, to which all parameters add up
    target: float | None = None  # the value to hit, in place of the lowest
    batch: int = 1  # so many points are asked for at once


Catalogue = dict[str, Callable[[int], Problem]]  # by family/name; the argument is a seed


def bbob(function: int, dim: int, noise: str, seed: int) -> Problem:
    """One of COCO's 24 functions. The seed is also its instance."""
    import cocoex

    f, rng = cocoex.BareProblem("bbob", function, dim, seed), np.random.default_rng([seed, function])
    optimum = f.best_value()

    def true(point: Point) -> float:
        return float(f([point[f"x{i}"] for i in range(dim)]) - optimum)

    # The scale is how far from the optimum the best tenth of random points begins.
    scale = float(np.quantile([f(x) - optimum for x in np.random.default_rng(0).uniform(-5, 5, (500, dim))], 0.1))

    def measure(point: Point) -> float:
        y, z = true(point), rng.standard_normal()
        if noise == "relative":  # as run times and losses have; the offset keeps noise at the optimum
            y = (y + 0.3 * scale) * np.exp(0.2 * z)
        elif noise == "outliers":  # one measurement in twelve is far off, either way
            y += 0.1 * scale * z * (30 if rng.random() < 1 / 12 else 1)
        return float(y + optimum)

    def expected(y: float) -> float:
        return float(optimum + ((y + 0.3 * scale) * np.exp(0.02) if noise == "relative" else y))

    return Problem(
        [Param(f"x{i}", "real", -5, 5) for i in range(dim)], measure, true, 0, 0.01 * scale, expected=expected
    )


def simulation(
    module: str,
    name: str,
    box: list[tuple[float, float]],
    best: float,
    slack: float,
    seed: int,
    kind: str = "real",
    budget: int = 60,
) -> Problem:
    """A SimOpt model. A measurement is one replication; the true value is the mean of 400 fixed ones."""
    import importlib

    from mrg32k3a.mrg32k3a import MRG32k3a
    from simopt.problem import Solution

    model = getattr(importlib.import_module(f"simopt.models.{module}"), name)()

    def streams(index: int) -> list[Any]:
        return [MRG32k3a(s_ss_sss_index=[index, i, 0]) for i in range(model.model.n_rngs)]

    def mean(point: Point, rngs: list[Any], count: int) -> float:
        solution = Solution(tuple(point[f"x{i}"] for i in range(len(box))), model)
        solution.attach_rngs(rngs, copy=False)
        model.simulate(solution, count)
        return float(-model.minmax[0] * solution.objectives_mean[0])

    rngs = streams(seed)
    params = [Param(f"x{i}", kind, *bounds) for i, bounds in enumerate(box)]
    return Problem(params, lambda p: mean(p, rngs, 1), lambda p: mean(p, streams(0), 400), best, slack, budget)


@cache
def read_table(path: Path, skip: int, header: bool, column: int) -> tuple[list[Param], Any, list[list[float]]]:
    rows = list(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))[header:]
    groups: dict[tuple[str, ...], list[float]] = {}
    for row in rows:
        groups.setdefault(tuple(row[skip:column]), []).append(float(row[column]))
    params, columns = [], []
    for i, cells in enumerate(zip(*groups, strict=True)):
        try:
            numbers = np.array(cells, dtype=float)
            params.append(Param(f"x{i}", "real", float(numbers.min()), float(numbers.max())))
            columns.append(numbers)
        except ValueError:
            params.append(Param(f"x{i}", "choice", choices=sorted(set(cells))))
            columns.append(np.array(cells))
    return params, columns, list(groups.values())


def measured(path: Path, sign: int, seed: int, skip: int = 0, header: bool = True, column: int = -1) -> Problem:
    """A laboratory's table. A point gets a replicate of the nearest row; sign is -1 to maximize."""
    params, columns, replicates = read_table(path, skip, header, column)
    means, rng = sign * np.array([np.mean(r) for r in replicates]), np.random.default_rng(seed)

    def row(point: Point) -> int:
        return int(
            np.argmin(
                sum(
                    cells != point[p.name] if p.kind == "choice" else ((cells - point[p.name]) / (p.high - p.low)) ** 2
                    for p, cells in zip(params, columns, strict=True)
                )
            )
        )

    best = float(means.min())
    return Problem(
        params,
        lambda p: sign * float(rng.choice(replicates[row(p)])),
        lambda p: float(means[row(p)]),
        best,
        0.03 * (float(np.median(means)) - best),
    )


def tuning(
    model: Callable[..., Any], dataset: str, params: list[Param], best: float, slack: float, seed: int
) -> Problem:
    """A scikit-learn model's error on one random split. The true value is the mean over 20 fixed splits."""
    from sklearn import datasets
    from sklearn.base import is_classifier
    from sklearn.preprocessing import scale

    warnings.simplefilter("ignore")
    x, y = getattr(datasets, f"load_{dataset}")(return_X_y=True)
    x, rng = scale(x), np.random.default_rng(seed)

    def error(point: Point, split: int) -> float:
        np.random.seed(split)  # noqa: NPY002 (scikit-learn draws from the global generator)
        order = np.random.permutation(len(y))[:600]  # noqa: NPY002
        train, test, m = order[::2], order[1::2], model(**point)
        try:
            guess = m.fit(x[train], y[train]).predict(x[test])
        except ValueError:  # training overflowed
            return 1e30
        return min(1e30, float(np.mean(guess != y[test] if is_classifier(m) else (guess - y[test]) ** 2)))

    return Problem(
        params,
        lambda p: error(p, int(rng.integers(100, 2**31))),
        lambda p: float(np.mean([error(p, s) for s in range(20)])),
        best,
        slack,
    )


def classic(function: classics.Problem, seed: int) -> Problem:
    """A textbook function with noise. Ackley's optimum is moved off the centre, where kgopt and Ax begin."""
    rng = np.random.default_rng([seed, function.dim])
    shift = rng.uniform(-10, 10, function.dim) * (function is classics.ACKLEY5)

    def true(point: Point) -> float:
        return function.maximum - function.value([point[f"x{i}"] - shift[i] for i in range(function.dim)])

    params = [Param(f"x{i}", "real", *ends) for i, ends in enumerate(zip(function.lower, function.upper, strict=True))]
    return Problem(
        params, lambda p: true(p) + function.noise_sd * rng.standard_normal(), true, 0, 0.1 * function.noise_sd
    )


def bbob_families(dims: tuple[int, int]) -> Catalogue:
    return {
        f"{noise}/f{f}": partial(bbob, f, dims[(f + i) % 2], noise)
        for i, noise in enumerate(["exact", "relative", "outliers"])
        for f in range(1, 25)
    }


def measured_family(data: Path) -> Catalogue:
    """docs/arena.md says where the tables are published."""
    family = {
        "measured/crossed-barrel": partial(measured, data / "crossed-barrel.csv", -1),
        "measured/suzuki": partial(measured, data / "suzuki.csv", -1, skip=1),
        "measured/amination": partial(measured, data / "amination.csv", -1, skip=1),
        "measured/nanoparticles": partial(measured, data / "nanoparticles.csv", -1, header=False, column=5),
        "measured/solar-blends": partial(measured, data / "solar-blends.csv", 1, header=False),
    }
    if missing := [str(build.args[0]) for build in family.values() if not build.args[0].exists()]:
        raise FileNotFoundError(f"there is no {', '.join(missing)}")
    return {**family}


def catalogue(data: Path | None) -> Catalogue:
    from sklearn.linear_model import SGDRegressor
    from sklearn.svm import SVC
    from sklearn.tree import DecisionTreeClassifier

    problems = bbob_families((3, 6)) | {
        "simulation/inventory": partial(simulation, "sscont", "SSContMinCost", [(0, 2000)] * 2, 515, 2),
        "simulation/activity-network": partial(
            simulation, "san", "SANLongestPath", [(0.1, 10)] * 13, 18, 0.2, budget=100
        ),
        "simulation/iron-ore": partial(simulation, "ironore", "IronOreMaxRevCnt", [(0, 200)] * 3, -2.5e5, 1e4),
        "tuning/svc": partial(
            tuning,
            SVC,
            "digits",
            [
                Param("C", "log", 1e-3, 1e4),
                Param("gamma", "log", 1e-6, 10),
                Param("kernel", "choice", choices=["poly", "rbf", "sigmoid"]),
            ],
            0.044,
            0.002,
        ),
        "tuning/sgd": partial(
            tuning,
            partial(SGDRegressor, max_iter=20, tol=None),
            "diabetes",
            [
                Param("eta0", "log", 1e-5, 1),
                Param("alpha", "log", 1e-6, 10),
                Param("power_t", "real", 0, 1),
                Param("penalty", "choice", choices=["l1", "l2"]),
            ],
            3060,
            15,
        ),
        "tuning/tree": partial(
            tuning,
            DecisionTreeClassifier,
            "digits",
            [
                Param("max_depth", "int", 1, 20),
                Param("min_samples_leaf", "int", 1, 50),
                Param("max_features", "real", 0.05, 1),
                Param("ccp_alpha", "log", 1e-5, 0.3),
            ],
            0.245,
            0.005,
        ),
    }
    problems |= {f"classic/{function.name}": partial(classic, function) for function in classics.PROBLEMS}
    return problems | (measured_family(data) if data else {})
