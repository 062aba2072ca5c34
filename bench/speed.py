"""Time and score of one suggestion on cases.json or other such cases, with the hyperparameters given."""

from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

import with_kgopt
from cases import BENCH, Case, read_cases
from report import duration, geometric_mean, print_tables, times
from score import Scorer
from store import Row, Store, arguments

SEEDS = 5
CONTENDERS = {
    "kgopt": "kgopt",
    "botorch-logei": "BoTorch LogEI",
    "botorch-logei-readme": "BoTorch LogEI, its README's shorter search",
    "botorch-qkg": "BoTorch qKnowledgeGradient",
}
# qKnowledgeGradient is slow, so it gets each case of one function once: every dimension and size.
SUBSET = "-f1-"


def measure(cases: list[Case], contender: str, seed: int) -> list[Row]:
    if contender == "botorch-qkg":
        cases = [case for case in cases if SUBSET in case["name"]][seed::SEEDS]
    warm_up = cases[:1] if contender != "botorch-qkg" or seed == 0 else []
    if contender == "kgopt":
        results, _ = with_kgopt.suggest(warm_up + cases, seed)
    else:
        results = [import_module("with_botorch").suggest(contender, case, seed) for case in warm_up + cases]
    return [{**result, "seed": seed} for result in results[len(warm_up) :]]


def typical_seconds(rows: list[Row]) -> float:
    return geometric_mean([row["seconds"] for row in rows])


def on_cases_of(rows: list[Row], others: list[Row]) -> list[Row]:
    names = {row["name"] for row in others}
    return [row for row in rows if row["name"] in names]


def summary(label: str, rows: list[Row], ours: list[Row]) -> list[str]:
    scores, seconds = [row["score"] for row in rows], typical_seconds(rows)
    ratio = times(seconds / typical_seconds(on_cases_of(ours, rows))) if ours else ""
    return [label, str(len(rows)), f"{np.mean(scores):.3f}", f"{min(scores):.3f}", duration(seconds), ratio]


def report(store: Store, cases: list[Case]) -> None:
    scorers = {case["name"]: Scorer(case) for case in cases}
    scored = {
        contender: [{**row, "score": scorers[row["name"]].score(row["x"])} for row in store.rows(contender)]
        for contender in CONTENDERS
    }
    table = [["Contender", "Suggestions", "Mean score", "Worst", "Time (geometric mean)", "Over kgopt's, same cases"]]
    table += [summary(CONTENDERS[contender], rows, scored["kgopt"]) for contender, rows in scored.items() if rows]
    print_tables("One suggestion, hyperparameters given", table, store.provenance(list(CONTENDERS)))


def main() -> None:
    parser = arguments(__doc__, list(CONTENDERS))
    parser.add_argument("--cases", type=Path, default=BENCH / "cases.json", help="as bench/makecases prints them")
    options = parser.parse_args()
    store, cases = Store(options.results / "speed"), read_cases(options.cases)
    store.replace_in_turns(options.only, SEEDS, partial(measure, cases))
    report(store, cases)


if __name__ == "__main__":
    main()
