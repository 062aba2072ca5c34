"""Whole runs on problems that others made, with every default: whose final choice is better?

A finished run is stored and not repeated, until its contender's version or build changes.
"""

import re
from pathlib import Path

import numpy as np

from arena_contenders import ABLATIONS, CONTENDERS, PEERS, Predicted
from arena_problems import Catalogue, Problem, catalogue
from report import print_tables, progress, with_interval
from store import Row, Store, arguments

# Rounds of seeds. One round of Ax takes two hours, one of GPSampler ten minutes, and one of kgopt a minute.
ROUNDS = {"ax": 1} | dict.fromkeys(["kgopt-log-ei", "kgopt-plain", "kgopt-in-optuna", *ABLATIONS], 2)
DEFAULT_ROUNDS = 6
# BBOB's families have many problems, so the others get more seeds in a round.
SEEDS_PER_ROUND = 4

LogRegrets = dict[tuple[str, int], float]  # by problem and seed


def seeds_of(name: str, round_: int) -> range:
    count = 1 if re.search(r"/f\d+$", name) else SEEDS_PER_ROUND
    return range(count * round_ + 1, count * (round_ + 1) + 1)


def regret(problem: Problem, true: float) -> float:
    return float(f"{max(true - problem.best, 0) + problem.slack:.5g}")


def optimize(contender: str, problem: Problem, seed: int) -> Row:
    choices = CONTENDERS[contender](problem, seed)
    true = {rule: problem.true(point) for rule, point in choices.items()}
    row: Row = {"regret": {rule: regret(problem, value) for rule, value in true.items()}}
    if isinstance(claim := choices.get("model"), Predicted):
        truth, margin = problem.expected(true["model"]), 0.1 * problem.slack
        row["covered"] = bool(claim.low - margin <= truth <= claim.high + margin)
    return row


def measure(store: Store, contender: str, problems: Catalogue, rounds: int) -> None:
    store.resume(contender)
    done = {(row["problem"], row["seed"]) for row in store.rows(contender)}
    for round_ in range(rounds):
        progress(f"{contender}: round {round_ + 1} of {rounds}")
        for name, build in problems.items():
            for seed in seeds_of(name, round_):
                if (name, seed) not in done:
                    store.append(contender, {"problem": name, "seed": seed, **optimize(contender, build(seed), seed)})


def log_regrets(rows: list[Row], rule: str) -> LogRegrets:
    return {(r["problem"], r["seed"]): np.log(r["regret"][rule]) for r in rows if rule in r["regret"]}


def ratio(ours: LogRegrets, theirs: LogRegrets) -> tuple[float, str]:
    """The geometric mean of our regret over theirs on the runs that both made, and the same with its 95% interval."""
    gaps = [ours[run] - value for run, value in theirs.items() if run in ours]
    if len(gaps) < 2:
        return 0, ""
    return float(np.exp(np.mean(gaps))), with_interval(np.exp(gaps), 2)


def against_better_rule(ours: list[Row], theirs: list[Row]) -> str:
    return max(ratio(log_regrets(ours, "model"), log_regrets(theirs, rule)) for rule in ("model", "observed"))[1]


def coverage(rows: list[Row]) -> str:
    return f"{np.mean([row['covered'] for row in rows]):.0%}" if rows else ""


def report(store: Store, by_problem: bool, apart: str = "") -> None:
    """The family that is apart does not count towards all."""
    rows = {contender: store.rows(contender) for contender in CONTENDERS}
    ours = rows["kgopt"]
    groups = list(dict.fromkeys(row["problem"] if by_problem else row["problem"].split("/")[0] for row in ours))

    def within(group: str, some: list[Row]) -> list[Row]:
        if group == "all":
            return [row for row in some if row["problem"].split("/")[0] != apart]
        return [row for row in some if group in (row["problem"], row["problem"].split("/")[0])]

    rivals = [peer for peer in PEERS if rows[peer]]
    peers = [["Family", "Runs", *(PEERS[peer] for peer in rivals), "Covered"]]
    for group in [*groups, "all"]:
        mine = within(group, ours)
        peers.append(
            [group, str(len(mine)), *(against_better_rule(mine, rows[peer]) for peer in rivals), coverage(mine)]
        )
    print_tables("kgopt's regret over each peer's, under the peer's better rule", peers)

    sampled, rival = rows["kgopt-in-optuna"], log_regrets(rows["optuna-gp"], "observed")
    through = [["Family", "Runs", "best_trial over GPSampler's", "recommend over the Go library's"]]
    for group in [*groups, "all"] if sampled else []:
        mine = within(group, sampled)
        pairs = [(log_regrets(mine, "observed"), rival), (log_regrets(mine, "model"), log_regrets(ours, "model"))]
        through.append([group, str(len(mine)), *(ratio(*pair)[1] for pair in pairs)])
    print_tables("KGSampler's regret, through Optuna", through)

    variants = [["Variant", *groups, "all", "Covered"]]
    for contender in CONTENDERS:
        if contender not in PEERS and rows[contender]:
            rule = "observed" if contender == "kgopt" else "model"
            ratios = [
                ratio(log_regrets(within(group, rows[contender]), rule), log_regrets(ours, "model"))
                for group in [*groups, "all"]
            ]
            label, covered = ("best observation", "") if rule == "observed" else (contender, coverage(rows[contender]))
            variants.append([label, *(f"{mean:.2f}" for mean, _ in ratios[:-1]), ratios[-1][1], covered])
    print_tables("Each variant's regret over kgopt's", variants, store.provenance(list(CONTENDERS)))


def main() -> None:
    parser = arguments(__doc__, list(CONTENDERS))
    parser.add_argument("--data", type=Path, help="the folder of measured tables; without it their family is left out")
    parser.add_argument("--problems", default="", help="measure those that match this expression, as family/name")
    parser.add_argument("--rounds", type=int, help=f"of seeds; default: {DEFAULT_ROUNDS}, Ax 1, variants 2")
    parser.add_argument("--by-problem", action="store_true", help="report each problem, not each family")
    options = parser.parse_args()
    store = Store(options.results / "arena")
    if options.only:
        if options.data is None:
            progress("no --data, so the family `measured` is left out")
        try:
            problems = {
                name: build for name, build in catalogue(options.data).items() if re.search(options.problems, name)
            }
        except FileNotFoundError as error:
            parser.error(str(error))
        for contender in options.only:
            measure(store, contender, problems, options.rounds or ROUNDS.get(contender, DEFAULT_ROUNDS))
    report(store, options.by_problem)


if __name__ == "__main__":
    main()
