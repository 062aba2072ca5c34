"""Time and quality of large asks, against release 7104eba. Times are those of the processor, on one thread."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import with_kgopt
from cases import BENCH, read_cases
from report import duration, geometric_mean, print_tables, progress, with_interval
from store import Row, Store, arguments

RELEASE = "7104eba"
# Nothing was tuned on these, but for the first.
FUNCTIONS = ["hartmann-6", "styblinski-tang-6", "rosenbrock-8", "michalewicz-5"]
NOISY_FUNCTIONS = ["styblinski-tang-4", "rosenbrock-4", "michalewicz-5", "hartmann-3", "griewank-6", "rastrigin-3"]


@dataclass(frozen=True)
class Task:
    label: str
    flags: str
    functions: list[str]
    seeds: int = 1
    rival_flags: str = ""  # take the place of some
    against_itself: bool = False  # the rival is this build, and so has the same model
    # A short ask is made so many times in a process, and the quickest of so many processes counts.
    repeats: int = 1
    turns: int = 1


TASKS = {
    "given": Task("A suggestion on a given model", "", [], seeds=20),
    "fit": Task("A fit and a suggestion at 100 rows", "-rows 100", FUNCTIONS, seeds=3, repeats=20, turns=2),
    "batch": Task("A batch of 96 at 500 rows", "-rows 500 -count 96", FUNCTIONS, seeds=2),
    "list": Task("100,000 candidates at 100 rows", "-rows 100 -candidates 100000", FUNCTIONS),
    "long-list": Task("100,000 candidates at 500 rows", "-rows 500 -candidates 100000", FUNCTIONS),
    "rows": Task("50,000 rows, against 5,000", "-rows 50000", FUNCTIONS, rival_flags="-rows 5000"),
    "batch-kg": Task(
        "KG of the batch, over that from 96 full searches", "-rows 500 -count 96", FUNCTIONS, 2, "-thorough", True
    ),
    "list-kg": Task(
        "KG of the candidate, over the best of all", "-rows 100 -candidates 100000", FUNCTIONS, 2, "-thorough", True
    ),
    "regret": Task(
        "Regret with 50,000 noisy rows, over that with 5,000 of them",
        "-rows 50000 -noise 1 -count 0",
        NOISY_FUNCTIONS,
        seeds=2,
        rival_flags="-rows 5000",
        against_itself=True,
    ),
}
# What is added to a regret, in the function's standard deviations, before ratios are taken.
SLACK = 0.001


def build_release(folder: Path) -> dict[str, Path]:
    archive = subprocess.run(["git", "archive", RELEASE], cwd=BENCH.parent, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    shutil.copytree(BENCH / "workload", folder / "bench/workload")
    subprocess.run(["go", "build", "-o", "bin/", "./bench/workload", "./cmd/demo"], cwd=folder, check=True)
    return {name: folder / "bin" / name for name in ("workload", "demo")}


def run(program: Path, flags: str, stdin: str = "") -> tuple[list[str], Row]:
    """Returns the lines that the program prints, and what it used."""
    with tempfile.TemporaryFile("w+") as given, tempfile.TemporaryFile("w+") as printed:
        given.write(stdin)
        given.seek(0)
        child = subprocess.Popen([program, *flags.split()], stdin=given, stdout=printed)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode != 0:
            sys.exit(f"{program} {flags} failed")
        printed.seek(0)
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return printed.readlines(), {"seconds": usage.ru_utime + usage.ru_stime, "megabytes": megabytes}


def on_given_models(demos: list[Path], seed: int) -> list[Row]:
    """These take milliseconds, so each is timed by the clock, and the least of several counts."""
    cases = json.dumps(read_cases(BENCH / "cases.json"))
    flags = f"suggest -seed {seed} -threads 1 -"
    turns = [[run(demo, flags, cases)[0] for demo in demos] for _ in range(3)]
    seconds = np.array([[[json.loads(line)["seconds"] for line in lines] for lines in turn] for turn in turns])
    return [{"seconds": geometric_mean(own)} for own in seconds.min(axis=0)]


def on_function(workloads: list[Path], task: Task, function: str, seed: int) -> list[Row]:
    flags = f"-function {function} -seed {seed} -repeats {task.repeats} {task.flags}"
    programs = [workloads[0], workloads[0 if task.against_itself else 1]]
    contenders = list(zip(programs, [flags, f"{flags} {task.rival_flags}"], strict=True))
    turns = [[run(*contender) for contender in contenders] for _ in range(task.turns)]
    least = [min(own, key=lambda done: done[1]["seconds"]) for own in zip(*turns, strict=True)]
    rows = [json.loads(lines[0]) | used for lines, used in least]
    points = [row.pop("points", None) for row in rows]
    if task.against_itself and points[0]:
        (line,), _ = run(workloads[0], f"{flags} -score", json.dumps(points))
        for row, kg in zip(rows, json.loads(line), strict=True):
            row["kg"] = kg
    return rows


def measure(store: Store, names: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        demos, workloads = [], [with_kgopt.build("./bench/workload")]
        if not all(TASKS[name].against_itself for name in names):
            release = build_release(Path(folder))
            demos = [with_kgopt.build("./cmd/demo"), release["demo"]]
            workloads.append(release["workload"])
        for name in names:
            progress(TASKS[name].label)
            task, rows = TASKS[name], [row for row in store.rows("kgopt") if row["task"] != name]
            for seed in range(11, 11 + task.seeds):
                for function in task.functions or [""]:
                    now, then = (
                        on_function(workloads, task, function, seed) if function else on_given_models(demos, seed)
                    )
                    rows.append({"task": name, "function": function, "seed": seed, "now": now, "rival": then})
            store.replace("kgopt", rows)


def ratios(rows: list[Row], key: str, slack: float = 0) -> list[float]:
    return [(row["now"][key] + slack) / (row["rival"][key] + slack) for row in rows]


def report(store: Store) -> None:
    speed, quality = [["Ask", "Runs", "Time", "Times faster"]], [["Measure", "Runs", "Ratio"]]
    for name, task in TASKS.items():
        if not (rows := [row for row in store.rows("kgopt") if row["task"] == name]):
            continue
        if task.against_itself:
            own = ratios(rows, "kg") if "kg" in rows[0]["now"] else ratios(rows, "regret", SLACK)
            quality.append([task.label, str(len(rows)), with_interval(own, 3)])
            continue
        taken = duration(geometric_mean([row["now"]["seconds"] for row in rows]) / task.repeats)
        if task.rival_flags:
            taken += f", in {max(row['now']['megabytes'] for row in rows):.0f} MB"
        speed.append([task.label, str(len(rows)), taken, with_interval(np.reciprocal(ratios(rows, "seconds")))])
    print_tables(f"Against release {RELEASE}", speed, quality, store.provenance(["kgopt"]))


def main() -> None:
    parser = arguments(__doc__, ["kgopt"])
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    options = parser.parse_args()
    store = Store(options.results / "sizes")
    if options.only:
        measure(store, options.tasks)
    report(store)


if __name__ == "__main__":
    main()
