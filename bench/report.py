"""Markdown tables and their statistics."""

import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_tables(title: str, *tables: Sequence[Sequence[str]]) -> None:
    """Prints each table that has rows below its header."""
    print(f"## {title}\n")
    for header, *rows in tables:
        if rows:
            lines = ["| " + " | ".join(row) + " |" for row in [header, *rows]]
            print(lines[0], "|---" * len(header) + "|", *lines[1:], sep="\n", end="\n\n")


def geometric_mean(values: ArrayLike) -> float:
    return float(np.exp(np.log(values).mean()))


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.1f}"


def with_interval(ratios: ArrayLike, digits: int = 1) -> str:
    """The geometric mean, and its 95% interval."""
    logs = np.log(ratios)
    half = stats.t.ppf(0.975, len(logs) - 1) * stats.sem(logs) if len(logs) > 1 else np.nan
    middle, low, high = np.exp(logs.mean() + np.array([0, -half, half]))
    return f"{middle:.{digits}f} ({low:.{digits}f}\N{EN DASH}{high:.{digits}f})"
