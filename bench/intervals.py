"""Is kgopt right as often as it claims? Finished tables, noisy limits, hidden settings, and advice to stop."""

import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.special import expit

from arena import regret
from arena_contenders import ask_kgopt
from arena_problems import Param, Point, Problem
from noise_problems import KINDS, SLACK, coordinates, landscape, noisy
from report import geometric_mean, print_tables, progress
from store import Row, Store, arguments

FIRST_SEED = 24  # the priors were chosen on other seeds
SEEDS_OF_SIZES = {30: 48, 300: 48, 3000: 12}
HUGE = 50_000
LIMITS = {"real": "Real", "half": "Passes more often than not", "pass": "Passes"}
SQUARE = [Param("x0", "real", 0, 1), Param("x1", "real", 0, 1)]


def random_points(params: list[Param], count: int, seed: int) -> list[Point]:
    rows = np.random.default_rng([seed, count]).random((count, len(params)))
    return [{p.name: value for p, value in zip(params, row.tolist(), strict=True)} for row in rows]


def judge(problem: Problem, answer: Row) -> Row:
    """The score is Gneiting and Raftery's (2007) for a 95% interval: its width, and 40 times any miss."""
    truth, typical = problem.true(answer["point"]), problem.slack / SLACK
    miss = max(answer["low"] - truth, truth - answer["high"], 0)
    score = answer["high"] - answer["low"] + 40 * miss + problem.slack
    return {
        "covered": miss <= 0.1 * problem.slack,
        "regret": round(regret(problem, truth) / typical, 4),
        "score": round(score / typical, 4),
    }


def table(kind: str, size: int, seed: int) -> Row:
    problem = noisy(kind, 2 + seed % 3, seed)
    points = random_points(problem.params, size, seed)
    values = [problem.measure(point) for point in points]
    keep = kind == "breakdowns"
    return judge(problem, ask_kgopt(problem.params, points=points, values=values, keepOutliers=keep, recommend=True))


def limit(kind: str, led: bool, seed: int) -> Row:
    """The limit is a wavy line that cuts off the best point. kgopt leads the 40 trials, or else they are random."""
    problem, rng = noisy("constant", 2, seed), np.random.default_rng([seed, 2])
    height, sample = landscape(2, seed)
    best = sample[height(sample).argmin()]
    inward = (0.5 - best) / np.linalg.norm(0.5 - best)

    def excess(point: Point) -> float:
        offset = coordinates(point) - best
        return float(0.15 - offset @ inward + 0.05 * np.sin(6 * (offset[0] * inward[1] - offset[1] * inward[0])))

    def chance(point: Point) -> float:
        return float(expit(-12 * excess(point)))

    def measure(point: Point) -> float:
        if kind == "real":
            return rng.normal(excess(point), 0.1)
        failed = rng.random() > chance(point)
        return float(failed) if kind == "pass" else 2.0 * failed - 1

    points: list[Point] = []
    values: list[float] = []
    excesses: list[list[float]] = []
    ask = partial(ask_kgopt, SQUARE, points=points, values=values, excesses=excesses, constraints=1, seed=seed)
    for point in random_points(SQUARE, 40, seed):
        points.append(ask()["point"] if led else point)
        values.append(problem.measure(points[-1]))
        excesses.append([measure(points[-1])])
    answer = ask(recommend=True)
    feasible = chance(answer["point"]) if kind == "pass" else float(excess(answer["point"]) <= 0)
    return {"claimed": round(answer["feasibility"], 4), "feasible": round(feasible, 4)}


def hidden_setting(seed: int) -> Row:
    """Each of six days has one value of x0, five rows, and a shift as large as the signal."""
    problem, rng = noisy("constant", 2, seed), np.random.default_rng([seed, 3])
    settings, shifts, days = rng.random(6), rng.normal(0, 0.7, 6), np.arange(30) // 5
    shifts -= shifts.mean()
    points = [{"x0": settings[day], "x1": rng.random()} for day in days]
    values = [rng.normal(problem.true(point) + shifts[day], 0.1) for point, day in zip(points, days, strict=True)]
    return judge(problem, ask_kgopt(SQUARE, points=points, values=values, blocks=list(map(str, days)), recommend=True))


def lone_peak(seed: int) -> Row:
    """The yield is 100 at one point, and zero on 92% of the square. A run of at most 40 trials is worth 1 each."""

    def loss(point: Point) -> float:
        return min(4000 * float(np.sum((coordinates(point) - [0.8, 0.2]) ** 2)) - 100, 0)

    points: list[Point] = []
    values: list[float] = []
    ask = partial(ask_kgopt, SQUARE, points=points, values=values, seed=seed)
    while len(points) < 40 and (not points or ask(worth=1)["worthwhile"]):
        points.append(ask()["point"])
        values.append(loss(points[-1]))
    return {"trials": len(points), "yield": round(-loss(ask(recommend=True)["point"]), 2)}


def cases() -> dict[str, tuple[Callable[[int], Row], int]]:
    """Each has a function of the seed, and its number of seeds."""
    found: dict[str, tuple[Callable[[int], Row], int]] = {}
    for size, seeds in SEEDS_OF_SIZES.items():
        found |= {f"table/{size}/{kind}": (partial(table, kind, size), seeds) for kind in KINDS}
    for kind in LIMITS:
        found[f"limit/{kind}/random"] = partial(limit, kind, False), 100
        found[f"limit/{kind}/led"] = partial(limit, kind, True), 50
    huge = partial(table, "constant", HUGE)
    return found | {"huge": (huge, 12), "hidden-setting": (hidden_setting, 40), "lone-peak": (lone_peak, 30)}


def report(store: Store) -> None:
    def column(prefix: str, key: str) -> list[float]:
        return [row[key] for row in store.rows("kgopt") if row["case"].startswith(prefix)]

    def cell(prefix: str) -> str:
        if not column(prefix, "covered"):
            return ""
        regrets, scores = (geometric_mean(column(prefix, key)) for key in ("regret", "score"))
        return f"{np.mean(column(prefix, 'covered')):.0%}; {regrets:.2f}; {scores:.2f}"

    tables = [["Noise", *(f"{size:,} rows" for size in SEEDS_OF_SIZES)]]
    for kind in [*KINDS, ""]:
        tables.append([kind or "all", *(cell(f"table/{size}/{kind}") for size in SEEDS_OF_SIZES)])
    print_tables("Finished tables: covered; regret; score", tables)

    limits = [["Limit", "Random rows: claimed", "Feasible", "Whole runs: claimed", "Feasible"]]
    for kind, label in LIMITS.items():
        shares = [column(f"limit/{kind}/{how}", key) for how in ("random", "led") for key in ("claimed", "feasible")]
        limits.append([label, *(f"{np.mean(share):.0%}" if share else "" for share in shares)])
    print_tables("Recommendations under a noisy limit", limits)

    successes: dict[str, Sequence[float]] = {
        f"The interval holds, with {HUGE:,} noisy rows": column("huge", "covered"),
        "The interval holds, where each block has one value of a setting": column("hidden-setting", "covered"),
        "A run that stops by itself finds 85% of a lone peak": [found >= 85 for found in column("lone-peak", "yield")],
    }
    counts = [["Case", "Seeds"], *([label, f"{sum(held)} of {len(held)}"] for label, held in successes.items())]
    print_tables("Hard cases", counts, store.provenance(["kgopt"]))


def main() -> None:
    parser = arguments(__doc__, ["kgopt"])
    parser.add_argument("--cases", default="", help="measure those that match this expression, such as table/30/")
    options = parser.parse_args()
    store = Store(options.results / "intervals")
    if options.only:
        store.resume("kgopt")
        done = {(row["case"], row["seed"]) for row in store.rows("kgopt")}
        for name, (measure, seeds) in cases().items():
            if re.search(options.cases, name):
                progress(name)
                for seed in range(FIRST_SEED, FIRST_SEED + seeds):
                    if (name, seed) not in done:
                        store.append("kgopt", {"case": name, "seed": seed, **measure(seed)})
    report(store)


if __name__ == "__main__":
    main()
