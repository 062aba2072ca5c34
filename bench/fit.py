"""Time of a fit and a suggestion together, on noisy Hartmann-6 data."""

from importlib import import_module

import with_kgopt
from cases import Case
from problems import HARTMANN6
from report import TARGET_HEADER, duration, geometric_mean, print_tables, progress, speed_target, target
from store import Row, Store, arguments

CONTENDERS = {
    "kgopt": "kgopt",
    "botorch-logei": "BoTorch LogEI",
    "botorch-qlognei": "BoTorch qLogNEI",
    "optuna": "Optuna GPSampler",
}
# Both by the number of observations.
DATA_SETS = {100: 30, 1000: 3}
TARGET_FACTORS = {100: 3, 1000: 1}
TARGET_MEGABYTES = 200
# Data sets that each contender answers first, untimed.
WARM_UP = 3


def suggest(contender: str, cases: list[Case]) -> list[Row]:
    """Times the cases in one process."""
    if contender == "kgopt":
        results, peak = with_kgopt.suggest_with_peak_bytes(cases, 0)
        return [{**result, "peak_megabytes": peak / 1e6} for result in results]
    if contender == "optuna":
        return [{**import_module("with_optuna").suggest(case, 0)} for case in cases]
    return [{**import_module("with_botorch").suggest(contender, case, 0)} for case in cases]


def measure(contender: str) -> list[Row]:
    rows: list[Row] = []
    for size, count in DATA_SETS.items():
        progress(f"{contender}: {count} data sets of {size} observations")
        warm_up = [HARTMANN6.design(100, seed) for seed in range(count, count + WARM_UP)]
        timed = suggest(contender, warm_up + [HARTMANN6.design(size, seed) for seed in range(count)])[WARM_UP:]
        # To confirm a point takes no search, so it would flatter kgopt.
        rows += [{**row, "observations": size} for row in timed if contender != "kgopt" or "kg" in row]
    return rows


def report(store: Store) -> None:
    table = [["Observations", "Contender", "Data sets", "Time (geometric mean)", "Range", "Peak resident memory"]]
    targets = [TARGET_HEADER]
    for size, factor in TARGET_FACTORS.items():
        typical, megabytes = {}, 0.0
        for contender, label in CONTENDERS.items():
            rows = [row for row in store.rows(contender) if row["observations"] == size]
            if not rows:
                continue
            seconds = [row["seconds"] for row in rows]
            typical[label] = geometric_mean(seconds)
            memory = ""
            if contender == "kgopt":
                megabytes = max(row["peak_megabytes"] for row in rows)
                memory = f"{megabytes:.0f} MB"
            spread = f"{duration(min(seconds))} to {duration(max(seconds))}"
            table.append([f"{size:,}", label, str(len(rows)), duration(typical[label]), spread, memory])
        ours = typical.pop("kgopt", None)
        if ours is not None and typical:
            fastest = min(typical, key=typical.__getitem__)
            name = f"{size:,} observations: faster than the fastest peer ({fastest})"
            targets.append(speed_target(name, ours, typical[fastest], factor))
        if ours is not None and size == max(DATA_SETS):
            name = f"{size:,} observations: peak resident memory"
            targets.append(
                target(name, f"{megabytes:.0f} MB", f"< {TARGET_MEGABYTES} MB", megabytes < TARGET_MEGABYTES)
            )
    print_tables("Fit and suggestion, 6 dimensions", table, targets, store.provenance(list(CONTENDERS)))


def main() -> None:
    options = arguments(__doc__, list(CONTENDERS)).parse_args()
    store = Store(options.results / "fit")
    for contender in options.only:
        store.replace(contender, measure(contender))
    report(store)


if __name__ == "__main__":
    main()
