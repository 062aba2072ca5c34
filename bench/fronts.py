"""Whole runs with several noisy objectives: how much true hypervolume does the recommended set miss?"""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

import fronts_peers
from arena import ratio
from arena_contenders import ask_kgopt
from arena_problems import Param
from cases import Array
from fronts_problems import BUDGET, FRONT_SIZE, Problem, Run, catalogue, hypervolume
from report import duration, print_tables, progress
from store import Row, Store, arguments


def kgopt(problem: Problem, seed: int) -> Run:
    names, rng = [f"x{i}" for i in range(problem.dim)], np.random.default_rng(seed)
    points: list[dict[str, float]] = []
    outcomes: list[list[float]] = []
    params, thresholds = [Param(name, "real", 0, 1) for name in names], problem.reference.tolist()
    ask = partial(ask_kgopt, params, points=points, outcomes=outcomes, thresholds=thresholds, seed=seed)
    seconds = []

    def as_array(some: list[dict[str, float]]) -> Array:
        return np.array([[point[name] for name in names] for point in some], dtype=float)

    for _ in range(BUDGET):
        start = time.perf_counter()
        reply = ask()
        if reply["led"]:
            seconds.append(time.perf_counter() - start)
        points.append(reply["point"])
        outcomes.append(problem.measure(as_array(points[-1:]), rng)[0].tolist())
    return {"model": as_array(ask(frontSize=FRONT_SIZE)["front"])}, seconds


CONTENDERS: dict[str, Callable[[Problem, int], Run]] = {
    "kgopt": kgopt,
    "optuna-gp": fronts_peers.gp_sampler,
    "botorch-nehvi": fronts_peers.nehvi,
    "botorch-hvkg": fronts_peers.time_hvkg,
}
SEEDS = {"kgopt": 20, "optuna-gp": 10, "botorch-nehvi": 3, "botorch-hvkg": 1}


def measure(store: Store, contender: str, seeds: int) -> None:
    store.resume(contender)
    done = {(row["problem"], row["seed"]) for row in store.rows(contender)}
    for seed in range(1, seeds + 1):
        progress(f"{contender}: seed {seed} of {seeds}")
        for name, problem in catalogue().items():
            if (name, seed) not in done:
                sets, seconds = CONTENDERS[contender](problem, seed)
                missed = {
                    rule: float(f"{1 - hypervolume(problem.true(x), problem.reference) / problem.best:.4g}")
                    for rule, x in sets.items()
                }
                typical = float(f"{np.median(seconds):.3g}")
                store.append(contender, {"problem": name, "seed": seed, "missed": missed, "seconds": typical})


def logs(rows: list[Row], rule: str) -> dict[tuple[str, int], float]:
    return {(row["problem"], row["seed"]): np.log(row["missed"][rule]) for row in rows}


def under_best_rule(rows: list[Row]) -> dict[tuple[str, int], float]:
    """Each problem takes the rule of recommending that served the contender best there."""
    best: dict[tuple[str, int], float] = {}
    for name in dict.fromkeys(row["problem"] for row in rows):
        own = [row for row in rows if row["problem"] == name]
        best |= min((logs(own, rule) for rule in own[0]["missed"]), key=lambda values: sum(values.values()))
    return best


def report(store: Store) -> None:
    rows = {contender: store.rows(contender) for contender in CONTENDERS}
    names = list(dict.fromkeys(row["problem"] for row in rows["kgopt"]))
    quality = [["Problem", "kgopt misses", "Over GPSampler's", "Over qLogNEHVI's"]]
    speed = [["Problem", "kgopt", "GPSampler", "qLogNEHVI", "qHypervolumeKnowledgeGradient"]]
    for name in [*names, "all"] if names else []:
        within = {c: [row for row in some if name in ("all", row["problem"])] for c, some in rows.items()}
        ours = logs(within["kgopt"], "model")
        against = [ratio(ours, under_best_rule(within[peer]))[1] for peer in ("optuna-gp", "botorch-nehvi")]
        quality.append([name, f"{np.exp(np.mean(list(ours.values()))):.1%}", *against])
        seconds = [np.exp(np.mean(np.log([row["seconds"] for row in some]))) if some else 0 for some in within.values()]
        times = [f"{s / seconds[0]:,.0f} times as long" if s else "" for s in seconds[1:]]
        speed.append([name, duration(seconds[0]), *times])
    print_tables("The share of the hypervolume that is missed, in geometric mean", quality)
    print_tables("Fitting and one suggestion", speed, store.provenance(list(CONTENDERS)))


def main() -> None:
    parser = arguments(__doc__, list(CONTENDERS))
    parser.add_argument("--seeds", type=int, help=f"default: {SEEDS}")
    options = parser.parse_args()
    store = Store(options.results / "fronts")
    for contender in options.only:
        measure(store, contender, options.seeds or SEEDS[contender])
    report(store)


if __name__ == "__main__":
    main()
