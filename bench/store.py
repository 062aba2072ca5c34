"""Results on disk: for each contender, CONTENDER.jsonl, and CONTENDER.about.json on how it was measured."""

import argparse
import json
import os
import platform
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import with_kgopt
from cases import BENCH
from report import progress

Row = dict[str, Any]

PACKAGES = {
    "botorch": ["botorch", "gpytorch", "torch", "scipy"],
    "optuna": ["optuna", "greenlet", "torch", "scipy"],
    "random": ["optuna"],
    "ax": ["ax-platform", "botorch", "torch", "scipy"],
}


def versions(contender: str) -> str:
    if contender.startswith("kgopt"):
        return with_kgopt.version()
    packages = [f"{name} {metadata.version(name)}" for name in PACKAGES[contender.partition("-")[0]]]
    return ", ".join([*packages, f"Python {platform.python_version()}"])


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {platform.system()}"


def arguments(description: str | None, contenders: Sequence[str]) -> argparse.ArgumentParser:
    """The flags that all parts share."""
    parser = argparse.ArgumentParser(description=description)
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--only",
        nargs="+",
        choices=contenders,
        default=contenders,
        help="measure these, and compare them with the stored results of the others",
    )
    which.add_argument(
        "--report", dest="only", action="store_const", const=[], help="measure nothing; print the stored results"
    )
    parser.add_argument("--results", type=Path, default=BENCH / "results", help="the folder of stored results")
    return parser


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def rows_path(self, contender: str) -> Path:
        return self.folder / f"{contender}.jsonl"

    def about_path(self, contender: str) -> Path:
        return self.folder / f"{contender}.about.json"

    def rows(self, contender: str) -> list[Row]:
        path = self.rows_path(contender)
        return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []

    def about(self, contender: str) -> dict[str, str]:
        path = self.about_path(contender)
        return dict(json.loads(path.read_text())) if path.exists() else {}

    def replace(self, contender: str, rows: Sequence[Mapping[str, object]]) -> None:
        about = {
            "versions": versions(contender),
            "hardware": hardware(),
            "time": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        }
        self.folder.mkdir(parents=True, exist_ok=True)
        self.rows_path(contender).write_text("".join(json.dumps(row) + "\n" for row in rows))
        self.about_path(contender).write_text(json.dumps(about) + "\n")

    def replace_in_turns(self, contenders: Sequence[str], turns: int, measure: Callable[[str, int], list[Row]]) -> None:
        """Measures the contenders a turn at a time, so that a machine whose speed drifts affects all alike."""
        rows: dict[str, list[Row]] = {contender: [] for contender in contenders}
        for turn in range(turns):
            for contender in contenders:
                progress(f"{contender}: turn {turn + 1} of {turns}")
                rows[contender] += measure(contender, turn)
        for contender in contenders:
            self.replace(contender, rows[contender])

    def resume(self, contender: str) -> None:
        """Keeps the stored rows only if the same versions made them."""
        if self.about(contender).get("versions") != versions(contender):
            self.replace(contender, [])

    def append(self, contender: str, row: Mapping[str, object]) -> None:
        with self.rows_path(contender).open("a") as file:
            file.write(json.dumps(row) + "\n")

    def provenance(self, contenders: Sequence[str]) -> list[list[str]]:
        """A table of what each contender ran on, header first."""
        known = [[name, *about.values()] for name in contenders if (about := self.about(name))]
        return [["Contender", "Versions", "Hardware (one thread used)", "Measured"], *known]
