"""Whole runs on a mixture, a tree of conditions and a grid of steps, against Ax; and hitting a target."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import problems as classics
from arena import against_better_rule, log_regrets, optimize, ratio
from arena_problems import Catalogue, Param, Point, Problem, measured
from report import print_tables, progress
from store import Store, arguments

BUDGET = 25


def noisy(params: list[Param], true: Callable[[Point], float], best: float, sd: float, seed: int) -> Problem:
    rng = np.random.default_rng(seed)
    return Problem(params, lambda p: true(p) + sd * rng.standard_normal(), true, best, 0.1 * sd, BUDGET)


def mixture(data: Path, seed: int) -> Problem:
    """The degradation of blends of four materials for solar cells."""
    return replace(measured(data / "solar-blends.csv", 1, seed, header=False), total=1, budget=BUDGET)


def conditional(seed: int) -> Problem:
    """The tree of Jenatton et al. (2017), with the bounds that Ax's own benchmark gives it."""
    params = [Param("x1", "choice", choices=["a", "b"])]
    for branch, (fork, shared) in zip("ab", [("x2", "r8"), ("x3", "r9")], strict=True):
        params.append(Param(fork, "choice", choices=["a", "b"], parent="x1", when=branch))
        params.append(Param(shared, "real", 0, 1, parent="x1", when=branch))
    params += [Param(f"x{4 + i}", "real", 0, 1, parent=f"x{2 + i // 2}", when="ab"[i % 2]) for i in range(4)]

    def true(p: Point) -> float:
        leaf = 2 * "ab".index(p["x1"]) + "ab".index(p["x2" if p["x1"] == "a" else "x3"])
        return float(p[f"x{4 + leaf}"] ** 2 + 0.1 * (leaf + 1) + p["r8" if leaf < 2 else "r9"])

    return noisy(params, true, 0.1, 0.05, seed)


def stepped(data: Path, seed: int) -> Problem:
    """The toughness of printed structures, on the grid of its four settings."""
    problem = measured(data / "crossed-barrel.csv", -1, seed)
    params = [replace(p, step=step) for p, step in zip(problem.params, [2, 25, 0.1, 0.35], strict=True)]
    return replace(problem, params=params, budget=40)


def aiming(function: classics.Problem, target: float, seed: int) -> Problem:
    """The true value is the distance from the target."""
    params = [Param(f"x{i}", "real", *ends) for i, ends in enumerate(zip(function.lower, function.upper, strict=True))]
    problem = noisy(params, lambda p: function.value(list(map(p.__getitem__, sorted(p)))), 0, function.noise_sd, seed)
    return replace(problem, true=lambda p: abs(problem.true(p) - target), target=target)


def by_distance(problem: Problem) -> Problem:
    """What a user does without a target: minimize the measured distance from it."""
    return replace(problem, measure=lambda p: abs(problem.measure(p) - (problem.target or 0)), target=None)


TARGETS: Catalogue = {
    "target/branin": partial(aiming, classics.BRANIN, -20),
    "target/hartmann6": partial(aiming, classics.HARTMANN6, 1),
    "target/ackley5": partial(aiming, classics.ACKLEY5, -15),
}


def measure(store: Store, contender: str, problems: Catalogue, seeds: int) -> None:
    store.resume(contender)
    done = {(row["problem"], row["seed"]) for row in store.rows(contender)}
    for seed in range(1, seeds + 1):
        progress(f"{contender}: seed {seed} of {seeds}")
        for name, build in problems.items():
            if (name, seed) not in done:
                problem = by_distance(build(seed)) if contender == "kgopt-by-distance" else build(seed)
                row = optimize(contender.removesuffix("-by-distance"), problem, seed)
                store.append(contender, {"problem": name, "seed": seed, "regret": row["regret"]})


def report(store: Store, contenders: list[str]) -> None:
    table = [["Problem", "Against", "Paired seeds", "kgopt's regret", "kgopt's over the other's"]]
    for rival in contenders[1:]:
        for name in dict.fromkeys(row["problem"] for row in store.rows(rival)):
            ours, theirs = ([row for row in store.rows(c) if row["problem"] == name] for c in ("kgopt", rival))
            regrets = log_regrets(ours, "model")
            if ratio(regrets, log_regrets(theirs, "observed"))[1]:
                typical = f"{np.exp(np.mean(list(regrets.values()))):.3g}"
                table.append(
                    [name, rival, str(min(len(ours), len(theirs))), typical, against_better_rule(ours, theirs)]
                )
    print_tables("Regret in geometric mean, under the other's better rule", table, store.provenance(contenders))


def main() -> None:
    contenders = ["kgopt", "ax", "kgopt-by-distance"]
    parser = arguments(__doc__, contenders)
    parser.add_argument("--data", type=Path, help="the folder of measured tables; which the mixture and the steps need")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--problems", default="", help="measure those that match this expression")
    options = parser.parse_args()
    spaces: Catalogue = {"conditional": conditional}
    if options.data:
        spaces |= {"mixture": partial(mixture, options.data), "stepped": partial(stepped, options.data)}
    store = Store(options.results / "spaces")
    for contender in options.only:
        problems = {"kgopt": spaces | TARGETS, "ax": spaces, "kgopt-by-distance": TARGETS}[contender]
        measure(store, contender, {k: v for k, v in problems.items() if re.search(options.problems, k)}, options.seeds)
    report(store, contenders)


if __name__ == "__main__":
    main()
