"""Problems from published tables and surrogates, which docs/arena.md credits. All are minimized.

A table is an .npz file. Its `values` have an axis for each parameter and a last one for replicates, `ordered` tells
which parameters have an order, and `descriptorsN` has a row for each choice of parameter N.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from pathlib import Path

import numpy as np

from arena_problems import Catalogue, Param, Point, Problem, bbob
from cases import Array

SCREENS = ["amination", "suzuki", "dye-lasers", "redoxmers", "redoxmers-solvation"]
NETWORKS = [
    "hpolib-naval-propulsion",
    "hpolib-protein-structure",
    "hpobench-phoneme",
    "hpobench-segment",
    "nasbench201-cifar10",
]


def slack_among(values: Array) -> float:
    """A twentieth of the way from the best value to where the best tenth begins."""
    return float(np.quantile(values, 0.1) - values.min()) / 20


@dataclass
class Table:
    values: Array
    ordered: list[bool]
    descriptors: list[Array | None]

    def part(self, *levels: int) -> "Table":
        """The table with its first parameters held at these levels."""
        return Table(self.values[levels], self.ordered[len(levels) :], self.descriptors[len(levels) :])

    def problem(self, seed: int, budget: int = 60, batch: int = 1) -> Problem:
        """The seed shuffles the choices, so that none gains from being listed first."""
        rng, means = np.random.default_rng(seed), self.values.mean(axis=-1)
        params = [
            Param(f"x{i}", "int", 0, count - 1)
            if self.ordered[i]
            else Param(f"x{i}", "choice", choices=[f"c{level}" for level in rng.permutation(count)])
            for i, count in enumerate(means.shape)
        ]

        def index(point: Point) -> tuple[int, ...]:
            return tuple(int(str(point[p.name]).removeprefix("c")) for p in params)

        return Problem(
            params,
            lambda point: float(rng.choice(self.values[index(point)])),
            lambda point: float(means[index(point)]),
            float(means.min()),
            slack_among(means),
            budget,
            batch=batch,
        )


@cache
def table(data: Path, name: str) -> Table:
    arrays = np.load(data / f"{name}.npz")
    ordered = arrays["ordered"].tolist()
    return Table(arrays["values"].astype(float), ordered, [arrays.get(f"descriptors{i}") for i in range(len(ordered))])


# The inputs of YAHPO Gym's surrogates that are tuned, in their order.
SURROGATE_SPACES = {
    "lcbench": [
        Param("batch_size", "log", 16, 512),
        Param("learning_rate", "log", 1e-4, 0.1),
        Param("momentum", "real", 0.1, 0.99),
        Param("weight_decay", "real", 1e-5, 0.1),
        Param("num_layers", "int", 1, 5),
        Param("max_units", "log", 64, 1024),
        Param("max_dropout", "real", 0, 1),
    ],
    "rbv2_xgboost": [
        Param("nrounds", "log", 7, 2981),
        Param("eta", "log", 1e-3, 1),
        Param("gamma", "log", 5e-5, 7),
        Param("lambda", "log", 1e-3, 1000),
        Param("alpha", "log", 1e-3, 1000),
        Param("subsample", "real", 0.1, 1),
        Param("max_depth", "int", 1, 15),
        Param("min_child_weight", "log", 2.72, 148),
        Param("colsample_bytree", "real", 0.01, 1),
        Param("colsample_bylevel", "real", 0.01, 1),
    ],
}


def from_unit(params: list[Param], unit: Array) -> Array:
    """Takes rows of the unit cube to settings, for parameters that are numbers."""
    columns = []
    for p, u in zip(params, unit.T, strict=True):
        column = p.low * (p.high / p.low) ** u if p.kind == "log" else p.low + (p.high - p.low) * u
        columns.append(column.round() if p.kind == "int" else column)
    return np.transpose(columns)


@cache
def session(path: Path) -> Callable[..., list[Array]]:
    runtime = import_module("onnxruntime")
    options = runtime.SessionOptions()
    options.intra_op_num_threads = 1
    run: Callable[..., list[Array]] = runtime.InferenceSession(path, options).run
    return run


@dataclass(frozen=True)
class Surrogate:
    """The validation accuracy on one OpenML task, negated, after full training."""

    data: Path
    scenario: str
    task: str

    def errors(self, settings: Array) -> Array:
        codes, count = encoding(self.data, self.scenario), len(settings)
        if self.scenario == "lcbench":
            labels, output = [codes["OpenML_task_id"][self.task]], 1
            numbers = np.column_stack([np.full(count, 52), settings])  # epochs come first
        else:
            imputation = codes["num.impute.selected.cpo"]["impute.mean"]
            labels, output = [codes["task_id"][self.task], codes["booster"]["gbtree"], imputation], 0
            numbers = np.column_stack([settings, np.tile([0, 0, 1, 10], (count, 1))])  # no dropout, all data and folds
        inputs = {"x_cat": np.tile(labels, (count, 1)).astype(np.int32), "x_cont": numbers.astype(np.float32)}
        return -session(self.data / f"{self.scenario}.onnx")(None, inputs)[0][:, output].astype(float)

    def problem(self, seed: int, budget: int = 60) -> Problem:
        """Noise of twice the slack stands for the training's own seed."""
        params, rng = SURROGATE_SPACES[self.scenario], np.random.default_rng(seed)
        best, slack = best_and_slack(self)

        def true(point: Point) -> float:
            return float(self.errors(np.array([[point[p.name] for p in params]]))[0])

        return Problem(params, lambda point: true(point) + rng.normal(0, 2 * slack), true, best, slack, budget)


@cache
def encoding(data: Path, scenario: str) -> dict[str, dict[str, int]]:
    return dict(json.loads((data / f"{scenario}.json").read_text()))


@cache
def best_and_slack(surrogate: Surrogate) -> tuple[float, float]:
    """The best value known is that of a random search, refined around its leaders in ever smaller steps."""
    params, rng = SURROGATE_SPACES[surrogate.scenario], np.random.default_rng(0)
    unit = rng.random((20000, len(params)))
    errors = sample = surrogate.errors(from_unit(params, unit))
    for step in np.geomspace(0.2, 0.01, 8):
        leaders = unit[np.argsort(errors)[:20]]
        nearby = rng.normal(np.repeat(leaders, 50, axis=0), step).clip(0, 1)
        unit = np.vstack([leaders, nearby])
        errors = surrogate.errors(from_unit(params, unit))
    return float(errors.min()), slack_among(np.append(sample, errors.min()))


def short(function: int, seed: int) -> Problem:
    return replace(bbob(function, 5, "relative", seed), budget=20)


def catalogue(data: Path) -> Catalogue:
    tasks = [("lcbench", "167168"), ("lcbench", "189873"), ("rbv2_xgboost", "12"), ("rbv2_xgboost", "1501")]
    problems: Catalogue = {}
    for name in SCREENS:
        problems[f"screens/{name}"] = partial(table(data, name).problem, budget=50, batch=5)
    for name in NETWORKS:
        problems[f"networks/{name}"] = table(data, name).problem
    for scenario, task in tasks:
        problems[f"yahpo/{scenario}-{task}"] = Surrogate(data, scenario, task).problem
    for function in [1, 6, 8, 10, 15, 21]:
        problems[f"short/f{function}"] = partial(short, function)
    return problems
