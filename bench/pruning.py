"""Optuna's pruners on real learning curves, at an equal total of epochs: whose best trial is better?

The curves are YAHPO Gym's surrogate of LCBench. --data names a folder with its model as lcbench.onnx, and its
encoding.json as lcbench.json. A finished run is stored and not repeated, until its contender changes.
"""

import hashlib
import json
import warnings
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

import with_kgopt
from cases import BENCH, Array
from report import print_tables, progress, with_interval
from store import Row, Store, arguments

# OpenML's numbers. The sampler was developed on the first three alone.
TUNED_ON, HELD_OUT = ["167168", "189873", "3945"], ["189906", "7593", "168908"]
SEEDS, EPOCHS, TOTAL_EPOCHS = 10, 52, 14 * 52
PRUNERS = {
    "kgopt": ["median", "hyperband", "none"],
    "optuna-tpe": ["median", "hyperband"],
    "optuna-gp": ["median", "hyperband"],
}
# In the surrogate's order: the bounds, whether the scale is logarithmic, and whether the values are whole.
SPACE = {
    "batch_size": (16, 512, True, True),
    "learning_rate": (1e-4, 0.1, True, False),
    "momentum": (0.1, 0.99, False, False),
    "weight_decay": (1e-5, 0.1, False, False),
    "num_layers": (1, 5, False, True),
    "max_units": (64, 1024, True, True),
    "max_dropout": (0, 1, False, False),
}


class Task:
    """A network's validation error on one data set, in percent."""

    def __init__(self, data: Path, name: str) -> None:
        runtime = import_module("onnxruntime")
        options = runtime.SessionOptions()
        options.intra_op_num_threads = 1
        self.model = runtime.InferenceSession(data / "lcbench.onnx", options)
        self.code = json.loads((data / "lcbench.json").read_text())["OpenML_task_id"][name]
        self.best, self.slack = self.search()

    def errors(self, epochs: ArrayLike, settings: ArrayLike) -> Array:
        inputs = np.column_stack([epochs, settings]).astype(np.float32)
        codes = np.full((len(inputs), 1), self.code, dtype=np.int32)
        return np.asarray(100 - self.model.run(None, {"x_cat": codes, "x_cont": inputs})[0][:, 1], dtype=float)

    def curve(self, params: dict[str, Any]) -> Array:
        return self.errors(np.arange(1, EPOCHS + 1), [[params[name] for name in SPACE]] * EPOCHS)

    def final_errors(self, unit: Array) -> Array:
        columns = []
        for (low, high, log, whole), u in zip(SPACE.values(), unit.T, strict=True):
            column = low * (high / low) ** u if log else low + u * (high - low)
            columns.append(column.round() if whole else column)
        return self.errors(np.full(len(unit), EPOCHS), np.transpose(columns))

    def search(self) -> tuple[float, float]:
        """The lowest error known, and a twentieth of the way from it to where the best tenth of settings begins."""
        rng = np.random.default_rng(0)
        unit = rng.random((20000, len(SPACE)))
        errors = at_random = self.final_errors(unit)
        for step in np.geomspace(0.2, 0.01, 8):
            kept = unit[np.argsort(errors)[:20]]
            moved = np.repeat(kept, 50, axis=0) + step * rng.standard_normal((1000, len(SPACE)))
            unit = np.vstack([kept, moved.clip(0, 1)])
            errors = self.final_errors(unit)
        return float(errors.min()), float(0.05 * (np.quantile(at_random, 0.1) - errors.min()))

    def regret(self, params: dict[str, Any]) -> float:
        """The slack keeps a run that lands on the best from deciding a geometric mean."""
        return float(f"{max(self.curve(params)[-1] - self.best, 0) + self.slack:.5g}")


load_task = cache(Task)


def new_study(contender: str, pruner: str, seed: int) -> Any:  # noqa: ANN401
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
    peers = {"optuna-tpe": optuna.samplers.TPESampler, "optuna-gp": optuna.samplers.GPSampler}
    sampler = peers.get(contender) or with_kgopt.optuna_module().KGSampler
    pruners = {
        "median": optuna.pruners.MedianPruner(),
        "hyperband": optuna.pruners.HyperbandPruner(1, EPOCHS),
        "none": optuna.pruners.NopPruner(),
    }
    # Hyperband deals trials to its brackets by the study's name.
    return optuna.create_study(study_name=f"seed {seed}", sampler=sampler(seed=seed), pruner=pruners[pruner])


def tune(task: Task, contender: str, pruner: str, seed: int) -> Row:
    """A trial that the total of epochs cuts short is not told."""
    import optuna

    study, rng, spent = new_study(contender, pruner, seed), np.random.default_rng(seed), 0
    while spent < TOTAL_EPOCHS:
        trial = study.ask()
        for name, (low, high, log, whole) in SPACE.items():
            (trial.suggest_int if whole else trial.suggest_float)(name, low, high, log=log)
        # Noise of twice the slack: half of its variance is the training seed's, and half is each epoch's own.
        noise = np.sqrt(2) * task.slack * (rng.standard_normal() + rng.standard_normal(EPOCHS))
        curve = task.curve(trial.params) + noise
        for epoch, error in enumerate(curve[: TOTAL_EPOCHS - spent], 1):
            spent += 1
            trial.report(error, epoch)
            if epoch == EPOCHS:
                study.tell(trial, error)
            elif trial.should_prune():
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                break
    row: Row = {"trials": len(study.trials), "best_trial": task.regret(study.best_params)}
    if contender == "kgopt":
        claim = with_kgopt.optuna_module().recommend(study)
        row["recommend"] = task.regret(claim.params)
        row["covered"] = bool(claim.low <= task.curve(claim.params)[-1] <= claim.high)
    return row


def sampler_digest() -> str:
    """The store knows the library's build, and the sampler has more parts than that."""
    files = [with_kgopt.build("./cmd/kgopt"), *sorted((BENCH.parent / "python/src/kgopt").glob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]


def measure(store: Store, contender: str, data: Path, tasks: list[str]) -> None:
    store.resume(contender)
    stamp = {"sampler": sampler_digest()} if contender == "kgopt" else {}
    if any(row.get("sampler") != stamp.get("sampler") for row in store.rows(contender)):
        store.replace(contender, [])
    done = {(row["task"], row["pruner"], row["seed"]) for row in store.rows(contender)}
    for seed in range(1, SEEDS + 1):
        progress(f"{contender}: seed {seed} of {SEEDS}")
        for task in tasks:
            for pruner in PRUNERS[contender]:
                if (task, pruner, seed) not in done:
                    result = tune(load_task(data, task), contender, pruner, seed)
                    store.append(contender, {"task": task, "pruner": pruner, "seed": seed, **result, **stamp})


def ratio(ours: list[Row], theirs: list[Row], rule: str = "best_trial") -> str:
    """The geometric mean of our regret over that of their best trial, on paired runs, with its 95% interval."""
    rivals = {(row["task"], row["seed"]): row["best_trial"] for row in theirs}
    gaps = [np.log(row[rule] / rivals[run]) for row in ours if (run := (row["task"], row["seed"])) in rivals]
    if len(gaps) < 2:
        return ""
    fewer = f" on {len(gaps)} runs" if len(gaps) < len(ours) else ""
    return with_interval(np.exp(gaps), 2) + fewer


def coverage(rows: list[Row]) -> str:
    held = sum(row["covered"] for row in rows)
    interval = stats.binomtest(held, len(rows)).proportion_ci(method="wilson")
    return f"{held} of {len(rows)} ({interval.low:.0%}\N{EN DASH}{interval.high:.0%})"


def report(store: Store) -> None:
    def runs(contender: str, pruner: str, tasks: list[str]) -> list[Row]:
        return [row for row in store.rows(contender) if row["pruner"] == pruner and row["task"] in tasks]

    header = ["Pruner", "Tasks", "Over TPE", "Over GPSampler", "Over no pruner", "`recommend` over `best_trial`"]
    table = [[*header, "Interval holds"]]
    for pruner in "median", "hyperband":
        for group, tasks in {"All six": TUNED_ON + HELD_OUT, "Held out": HELD_OUT}.items():
            if ours := runs("kgopt", pruner, tasks):
                rivals = [("optuna-tpe", pruner), ("optuna-gp", pruner), ("kgopt", "none")]
                ratios = [ratio(ours, runs(*rival, tasks)) for rival in rivals]
                table.append([pruner, group, *ratios, ratio(ours, ours, "recommend"), coverage(ours)])
    title = f"The regret of kgopt's best trial after {TOTAL_EPOCHS} epochs, with 95% intervals"
    print_tables(title, table, store.provenance(list(PRUNERS)))


def main() -> None:
    parser = arguments(__doc__, list(PRUNERS))
    parser.add_argument("--data", type=Path, help="the folder with lcbench.onnx and lcbench.json")
    parser.add_argument("--tasks", nargs="+", default=TUNED_ON + HELD_OUT, choices=TUNED_ON + HELD_OUT)
    options = parser.parse_args()
    if options.only and options.data is None:
        parser.error("measuring needs --data")
    store = Store(options.results / "pruning")
    for contender in options.only:
        measure(store, contender, options.data, options.tasks)
    report(store)


if __name__ == "__main__":
    main()
