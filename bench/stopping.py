"""When to stop: regret plus the price of the evaluations, with Worth and with the best fixed budget in hindsight."""

import math
import re
from functools import cache
from pathlib import Path

import numpy as np

from arena import ratio, regret, seeds_of
from arena_contenders import ask_kgopt
from arena_problems import Point, Problem, catalogue
from report import print_tables, progress
from store import Row, Store, arguments

PRICES = [0.01, 0.1, 1.0]  # of one evaluation, in the problem's slack
BUDGET_STEP = 4
# The smoothing of the gain was chosen on these problems, with other seeds.
TUNED_ON = re.compile(r"/f\d*[13579]$|suzuki|crossed-barrel")


def run(problem: Problem, seed: int) -> Row:
    """One whole run serves all budgets and prices, since neither changes a suggestion."""
    points: list[Point] = []
    values: list[float] = []

    def ask(count: int, **request: object) -> Row:
        return ask_kgopt(problem.params, points=points[:count], values=values[:count], seed=seed, **request)

    @cache
    def regret_after(count: int) -> float:
        return float(f"{regret(problem, problem.true(ask(count, recommend=True)['point'])) / problem.slack:.4g}")

    def stop(price: float) -> int:
        for count in range(1, problem.budget):
            if not ask(count, worth=price * problem.slack)["worthwhile"]:
                return count
        return problem.budget

    for count in range(problem.budget):
        points.append(ask(count)["point"])
        values.append(problem.measure(points[-1]))
    budgets = [*range(BUDGET_STEP, problem.budget, BUDGET_STEP), problem.budget]
    return {
        "budgets": [[count, regret_after(count)] for count in budgets],
        "stops": [[count, regret_after(count)] for count in map(stop, PRICES)],
    }


def log_losses(rows: list[Row], price: float, ends: list[list[float]]) -> dict[tuple[str, int], float]:
    return {(r["problem"], r["seed"]): math.log(end[1] + price * end[0]) for r, end in zip(rows, ends, strict=True)}


def summary(rows: list[Row]) -> list[list[str]]:
    table = [["Price", "Best budget", "Median stop", "Loss over the best budget's"]]
    for i, price in enumerate(PRICES):
        fixed = {
            BUDGET_STEP * (j + 1): log_losses(rows, price, [r["budgets"][: j + 1][-1] for r in rows])
            for j in range(max(len(r["budgets"]) for r in rows))
        }
        best, losses = min(fixed.items(), key=lambda item: sum(item[1].values()))
        stops = [r["stops"][i] for r in rows]
        median = np.median([count for count, _ in stops])
        table.append([f"{price:g}", str(best), f"{median:g}", ratio(log_losses(rows, price, stops), losses)[1]])
    return table


def report(store: Store) -> None:
    rows = store.rows("kgopt")
    held_out = [row for row in rows if not TUNED_ON.search(row["problem"])]
    print_tables(f"Regret plus the price of the evaluations, over {len(rows)} runs", summary(rows))
    print_tables(f"The {len(held_out)} of them on held-out problems", summary(held_out), store.provenance(["kgopt"]))


def main() -> None:
    parser = arguments(__doc__, ["kgopt"])
    parser.add_argument("--data", type=Path, help="the folder of measured tables; without it their family is left out")
    parser.add_argument("--problems", default="^(?!classic/)", help="measure those that match this expression")
    parser.add_argument("--rounds", type=int, default=1, help="of seeds")
    options = parser.parse_args()
    store = Store(options.results / "stopping")
    if options.only:
        store.resume("kgopt")
        done = {(row["problem"], row["seed"]) for row in store.rows("kgopt")}
        for round_ in range(options.rounds):
            for name, build in catalogue(options.data).items():
                progress(name)
                for seed in seeds_of(name, round_) if re.search(options.problems, name) else []:
                    if (name, seed) not in done:
                        store.append("kgopt", {"problem": name, "seed": seed, **run(build(seed), seed)})
    report(store)


if __name__ == "__main__":
    main()
