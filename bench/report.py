"""Markdown tables and their statistics."""

import sys
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike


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


def geometric_mean(values: ArrayLike) -> float:
    return float(np.exp(np.log(values).mean()))


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.1f}"
