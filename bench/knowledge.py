"""What knowledge from outside a study is worth: earlier campaigns, blocks and descriptors, on published problems.

Each figure pairs runs with and without, on the same problem and seed. --data names the folder that docs/arena.md
describes. The priors were chosen on every other problem, and the rest are held out.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import published
from arena import ratio, regret
from arena_contenders import ask_kgopt
from arena_problems import Point, Problem
from report import print_tables, progress
from store import Row, Store, arguments

CHECKS = [5, 10, 20]  # evaluations
SOURCES, SOURCE_ROWS = 3, 30
BLOCK_SIZE = 5


@dataclass
class Case:
    """A problem, and how to run each variant of it with a seed."""

    name: str
    held_out: bool
    seeds: int
    variants: dict[str, Callable[[int], Row]]


def random_points(problem: Problem, rng: np.random.Generator, count: int) -> list[Point]:
    columns = {}
    for p in problem.params:
        if p.kind == "choice":
            columns[p.name] = rng.choice(p.choices, count).tolist()
        else:
            numbers = published.from_unit([p], rng.random((count, 1)))[:, 0]
            columns[p.name] = numbers.astype(int if p.kind == "int" else float).tolist()
    return [{name: column[i] for name, column in columns.items()} for i in range(count)]


def optimize(
    problem: Problem, seed: int, checks: list[int], shift_sd: float = 0, told: bool = False, **options: object
) -> Row:
    """Every five evaluations are a block, with a shift of its own. With told, the study knows of the blocks."""
    points: list[Point] = []
    values: list[float] = []
    blocks: list[str] = []
    shifts = np.random.default_rng([seed, 1]).normal(0, shift_sd, checks[-1] // BLOCK_SIZE)
    ask = partial(ask_kgopt, problem.params, points=points, values=values, seed=seed, **options)
    row: Row = {"regret": []}
    while len(points) < checks[-1]:
        for point in ask(batch=problem.batch, blocks=blocks if told else None)["batch"]:
            block = len(points) // BLOCK_SIZE
            points.append(point)
            blocks.append(str(block))
            values.append(problem.measure(point) + shifts[block])
        if len(points) in checks:
            best = ask(recommend=True, blocks=blocks if told else None)
            true, margin = problem.true(best["point"]), 0.1 * problem.slack
            row["regret"].append(regret(problem, true))
            row["covered"] = bool(best["low"] - margin <= true + shifts.mean() <= best["high"] + margin)
    return row


def with_earlier(tasks: list[Callable[[int], Problem]], task: int, variant: str, seed: int) -> Row:
    rng, earlier = np.random.default_rng([seed, task]), []
    for source in rng.permutation([i for i in range(len(tasks)) if i != task])[:SOURCES]:
        related = tasks[source](seed)
        points = random_points(related, rng, SOURCE_ROWS)
        values = np.array([related.measure(point) for point in points])
        values = {"shuffled": rng.permutation(values), "reversed": -values}.get(variant, values)
        trials = [{"point": point, "value": value} for point, value in zip(points, values, strict=True)]
        earlier.append({"name": str(source), "trials": trials})
    return optimize(tasks[task](seed), seed, CHECKS, earlier=None if variant == "without" else earlier)


def earlier_cases(data: Path) -> Iterator[Case]:
    amination, suzuki = published.table(data, "amination"), published.table(data, "suzuki")
    networks = sorted(published.encoding(data, "lcbench")["OpenML_task_id"].keys() - {"#na#"})[::2]
    families: dict[str, list[Callable[[int], Problem]]] = {
        "amination": [amination.part(halide).problem for halide in range(15)],
        "suzuki": [suzuki.part(*pair).problem for pair in product(range(4), range(3))],
        "lcbench": [published.Surrogate(data, "lcbench", task).problem for task in networks],
    }
    for family, tasks in families.items():
        for task in range(len(tasks)):
            variants = ["without", "related", "shuffled", "reversed"]
            runs = {variant: partial(with_earlier, tasks, task, variant) for variant in variants}
            yield Case(f"earlier/{family}/{task}", task % 2 == 1, 5, {**runs})


def with_blocks(build: Callable[[int], Problem], variant: str, seed: int) -> Row:
    """A shift has the standard deviation of the true values at random settings."""
    problem = replace(build(seed), batch=BLOCK_SIZE)
    signal = np.std([problem.true(point) for point in random_points(problem, np.random.default_rng(0), 200)])
    shift_sd = 0 if variant in ("without", "needless") else float(signal)
    return optimize(problem, seed, [problem.budget], shift_sd, told=variant in ("fitted", "needless"))


def block_cases(data: Path) -> Iterator[Case]:
    problems = [(name, build) for name, build in published.catalogue(data).items() if not name.startswith("short/")]
    for i, (name, build) in enumerate(problems):
        runs = {
            variant: partial(with_blocks, build, variant) for variant in ["without", "fitted", "ignored", "needless"]
        }
        yield Case(f"blocks/{name}", i % 2 == 1, 8, {**runs})


def with_descriptors(screen: published.Table, variant: str, seed: int) -> Row:
    problem, rng = screen.problem(seed, budget=50, batch=5), np.random.default_rng([seed, 2])
    for param, rows in zip(problem.params, screen.descriptors, strict=True):
        if rows is not None and variant != "without":
            rows = rng.permutation(rows) if variant == "shuffled" else rows
            param.descriptors = {f"c{level}": row.tolist() for level, row in enumerate(rows)}
    return optimize(problem, seed, [problem.budget])


def descriptor_cases(data: Path) -> Iterator[Case]:
    for i, name in enumerate(["amination", "suzuki", "redoxmers", "redoxmers-solvation"]):
        screen = published.table(data, name)
        runs = {variant: partial(with_descriptors, screen, variant) for variant in ["without", "true", "shuffled"]}
        yield Case(f"descriptors/{name}", i % 2 == 1, 60 if i < 2 else 20, {**runs})


def compared(rows: list[Row], variant: str, check: int = -1) -> str:
    def log_regrets(which: str) -> dict[tuple[str, int], float]:
        return {(r["problem"], r["seed"]): np.log(r["regret"][check]) for r in rows if r["variant"] == which}

    return ratio(log_regrets(variant), log_regrets("without"))[1]


def summary(rows: list[Row], part: str, columns: dict[str, tuple[str, int]]) -> list[list[str]]:
    """A row for the held-out problems, one for all, and one for each family. The first column's variant is covered."""
    rows = [row for row in rows if row["problem"].startswith(part)]
    groups = {"Held out": [row for row in rows if row["held_out"]], "All": rows}
    for row in rows:
        groups.setdefault(row["problem"].split("/")[1], []).append(row)
    table = [["Problems", "Runs", *columns, "Covered"]]
    for name, group in groups.items():
        covered = [row["covered"] for row in group if row["variant"] == next(iter(columns.values()))[0]]
        if covered:
            cells = [compared(group, *column) for column in columns.values()]
            table.append([name, str(len(covered)), *cells, f"{np.mean(covered):.0%}"])
    return table


def report(store: Store) -> None:
    rows = store.rows("kgopt")
    after = {f"After {count}": ("related", i) for i, count in enumerate(CHECKS)}
    spoilt = {"Shuffled, after 20": ("shuffled", -1), "Reversed, after 20": ("reversed", -1)}
    print_tables("Earlier campaigns: regret over starting alone", summary(rows, "earlier", after | spoilt))
    blocks = {"Shifts fitted": ("fitted", -1), "Shifts ignored": ("ignored", -1), "Fitted, but none": ("needless", -1)}
    print_tables("Blocks: regret over that without shifts", summary(rows, "blocks", blocks))
    described = summary(rows, "descriptors", {"Descriptors": ("true", -1), "Shuffled": ("shuffled", -1)})
    print_tables("Descriptors: regret over plain choices", described, store.provenance(["kgopt"]))


def main() -> None:
    parser = arguments(__doc__, ["kgopt"])
    parser.add_argument("--data", type=Path, help="the folder of published tables and surrogates")
    parser.add_argument("--problems", default="", help="measure those that match this expression")
    options = parser.parse_args()
    store = Store(options.results / "knowledge")
    if options.only and options.data is None:
        parser.error("measuring needs --data")
    if options.only:
        store.resume("kgopt")
        done = {(row["problem"], row["variant"], row["seed"]) for row in store.rows("kgopt")}
        for case in [*earlier_cases(options.data), *block_cases(options.data), *descriptor_cases(options.data)]:
            progress(case.name)
            for (variant, run), seed in product(case.variants.items(), range(1, case.seeds + 1)):
                if re.search(options.problems, case.name) and (case.name, variant, seed) not in done:
                    about = {"problem": case.name, "held_out": case.held_out, "variant": variant, "seed": seed}
                    store.append("kgopt", about | run(seed))
    report(store)


if __name__ == "__main__":
    main()
