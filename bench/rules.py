"""The search under rules: its quality and time, design problems with known limits, and one solvent for a batch."""

import json
from pathlib import Path

import numpy as np

import with_kgopt
from arena import LogRegrets, ratio
from report import duration, geometric_mean, print_tables, progress
from store import Row, Store, arguments

SEEDS = {"search": 20, "batch": 20, "time": 10, "design": 20, "screen": 100}


def screen(path: Path) -> str:
    """A regret of a twentieth of the way from the best to the best tenth is too small to matter."""
    values = np.load(path)["values"].astype(float).mean(axis=-1)
    slack = 0.05 * (np.quantile(values, 0.1) - values.min())
    return json.dumps({"Name": path.stem, "Shape": values.shape, "Values": values.ravel().tolist(), "Slack": slack})


def measure(part: str, seeds: int, stdin: str) -> list[Row]:
    progress(f"{part}: {seeds} seeds")
    lines = with_kgopt.output([str(with_kgopt.build("./bench/rules")), "-seeds", str(seeds), part], stdin)
    return [row | {"value": float(f"{row['value']:.4g}")} for row in map(json.loads, lines)]


def cases(rows: list[Row]) -> dict[tuple[str, str], list[Row]]:
    grouped: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        grouped.setdefault((row["problem"], row["way"]), []).append(row)
    return grouped


def values(rows: list[Row]) -> list[float]:
    return [row["value"] for row in rows]


def over(ours: list[Row], theirs: list[Row]) -> str:
    def logs(rows: list[Row]) -> LogRegrets:
        return {(row["problem"], row["seed"]): np.log(row["value"]) for row in rows}

    return ratio(logs(ours), logs(theirs))[1]


def qualities(rows: list[Row]) -> list[list[str]]:
    table = [["Space", "Seeds", "Median", "Lowest", "At least 0.95"]]
    for (name, _), own in cases(rows).items():
        shares = np.array(values(own))
        table.append([name, str(len(own)), f"{np.median(shares):.3f}", f"{shares.min():.3f}", str(sum(shares >= 0.95))])
    return table


def times(rows: list[Row]) -> list[list[str]]:
    table, grouped = [["Space", "The plain box, with the fit", "With the fit", "The search alone"]], cases(rows)
    for name in dict.fromkeys(problem.rpartition(", ")[0] for problem, _ in grouped):
        fitted, given = f"{name}, fitted", f"{name}, given"
        ratios = [over(grouped[problem, "rules"], grouped[problem, "box"]) for problem in (fitted, given)]
        table.append([name, duration(geometric_mean(values(grouped[fitted, "box"]))), *ratios])
    return table


def regrets(rows: list[Row], ours: str) -> list[list[str]]:
    table, grouped = [["Problem", "Way", "Seeds", "Regret", f"The regret of `{ours}` over that"]], cases(rows)
    if any("wasted" in row for row in rows):
        table[0].append("Evaluations that broke a limit")
    for (name, way), own in grouped.items():
        wasted = f"{np.mean([row.get('wasted', 0) for row in own]):.1f}"
        versus = "" if way == ours else over(grouped[name, ours], own)
        table.append([name, way, str(len(own)), f"{geometric_mean(values(own)):.3g}", versus, wasted][: len(table[0])])
    return table


def main() -> None:
    parser = arguments(__doc__, list(SEEDS))
    parser.add_argument("--data", type=Path, help="the folder that holds suzuki.npz, which the screen needs")
    parser.add_argument("--seeds", type=int, help="in place of each part's own number")
    options = parser.parse_args()
    store = Store(options.results / "rules")
    if options.only:
        with_kgopt.version()  # now, in case the checkout changes during a long run
    for part in options.only:
        if part != "screen" or options.data:
            stdin = screen(options.data / "suzuki.npz") if part == "screen" else ""
            store.replace(f"kgopt-{part}", measure(part, options.seeds or SEEDS[part], stdin))
    rows = {part: store.rows(f"kgopt-{part}") for part in SEEDS}
    print_tables("The suggestion's KG over the best on a grid", qualities(rows["search"]))
    print_tables("A shared batch's joint KG over the best of all", qualities(rows["batch"]))
    print_tables("Time of a suggestion", times(rows["time"]))
    print_tables("Limits as rules or as measured constraints", regrets(rows["design"], "rules"))
    print_tables("One solvent for each batch", regrets(rows["screen"], "same"))
    print_tables("Provenance", store.provenance([f"kgopt-{part}" for part in SEEDS]))


if __name__ == "__main__":
    main()
