"""Markdown tables and their statistics."""

import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

TARGET_HEADER = ["Measure", "Result", "Target", "Met"]


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_tables(title: str, *tables: Sequence[Sequence[str]]) -> None:
    """Prints each table that has rows below its header."""
    print(f"## {title}\n")
    for header, *rows in tables:
        if rows:
            for row in [header, ["---"] * len(header), *rows]:
                print("| " + " | ".join(row) + " |")
            print()


def target(measure: str, result: str, goal: str, met: bool) -> list[str]:
    return [measure, result, goal, "yes" if met else "**no**"]


def speed_target(measure: str, ours: float, theirs: float, factor: float) -> list[str]:
    return target(measure, f"{theirs / ours:,.1f} times", f"≥ {factor:,} times", theirs / ours >= factor)


def geometric_mean(values: ArrayLike) -> float:
    return float(np.exp(np.log(values).mean()))


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"
