"""Time of a fit and a suggestion together, on noisy Hartmann-6 data."""

from importlib import import_module

import with_kgopt
from cases import Case
from problems import HARTMANN6
from report import duration, geometric_mean, print_tables, times
from store import Row, Store, arguments

CONTENDERS = {
    "kgopt": "kgopt",
    "kgopt-plain": "kgopt, plain model",
    "kgopt-portable": "kgopt in portable Go",
    "optuna": "Optuna GPSampler",
    "botorch-logei": "BoTorch LogEI",
    "botorch-qlognei": "BoTorch qLogNEI",
}
TURNS = 3
# How many data sets a turn has, by the number of observations.
DATA_SETS = {100: 10, 1000: 1}
# Data sets that each contender answers first, untimed.
WARM_UP = [HARTMANN6.design(100, seed) for seed in (30, 31)]


def suggest(contender: str, cases: list[Case]) -> list[Row]:
    """Times the cases in one process."""
    if contender.startswith("kgopt"):
        results, peak = with_kgopt.suggest(cases, 0, contender == "kgopt-plain", contender == "kgopt-portable")
        return [{**result, "peak_megabytes": peak / 1e6} for result in results]
    if contender == "optuna":
        return [{**import_module("with_optuna").suggest(case, 0)} for case in cases]
    return [{**import_module("with_botorch").suggest(contender, case, 0)} for case in cases]


def measure(contender: str, turn: int) -> list[Row]:
    rows: list[Row] = []
    for size, count in DATA_SETS.items():
        cases = [HARTMANN6.design(size, seed) for seed in range(turn * count, (turn + 1) * count)]
        timed = suggest(contender, WARM_UP + cases)[len(WARM_UP) :]
        # To confirm a point takes no search, so it would flatter kgopt.
        rows += [{**row, "observations": size} for row in timed if not contender.startswith("kgopt") or "kg" in row]
    return rows


def report(store: Store) -> None:
    table = [["Observations", "Contender", "Data sets", "Time (geometric mean)", "GPSampler's over it", "Peak memory"]]
    for size in DATA_SETS:
        rows = {name: [row for row in store.rows(name) if row["observations"] == size] for name in CONTENDERS}
        typical = {name: geometric_mean([row["seconds"] for row in some]) for name, some in rows.items() if some}
        for name, seconds in typical.items():
            ratio = times(typical["optuna"] / seconds) if "optuna" in typical else ""
            memory = f"{max(row['peak_megabytes'] for row in rows[name]):.0f} MB" if name.startswith("kgopt") else ""
            table.append([f"{size:,}", CONTENDERS[name], str(len(rows[name])), duration(seconds), ratio, memory])
    print_tables("Fit and suggestion, 6 dimensions", table, store.provenance(list(CONTENDERS)))


def main() -> None:
    options = arguments(__doc__, list(CONTENDERS)).parse_args()
    store = Store(options.results / "fit")
    store.replace_in_turns(options.only, TURNS, measure)
    report(store)


if __name__ == "__main__":
    main()
