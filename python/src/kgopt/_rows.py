"""Tables in the forms that users have them, without importing any of their packages."""

import contextlib
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

from ._errors import InvalidError
from ._results import Trial
from ._space import is_missing, plain
from ._table import Table, split


def is_series(given: Any) -> bool:
    return hasattr(given, "to_dict") and getattr(given, "ndim", None) == 1


def is_column(given: Any) -> bool:
    return hasattr(given, "__len__") and not isinstance(given, str | bytes | Mapping) and getattr(given, "ndim", 1) == 1


def as_mapping(given: Any) -> Mapping[str, Any]:
    """One row: a dict, or a pandas Series."""
    if is_series(given):
        return dict(given.to_dict())
    if not isinstance(given, Mapping):
        raise InvalidError(f"expected a dict of values by name, and got {given!r:.100}")
    return given


def records(table: Any) -> list[Mapping[str, Any]]:
    """The rows of a pandas or polars DataFrame, a dict of lists or a list of dicts. A Series is one row."""
    if isinstance(table, str | os.PathLike):
        raise InvalidError(f"{table!r:.100} is no table; to read a file, use Study.from_csv")
    if isinstance(table, Table):
        return [
            {**params, **rest} if isinstance(item, Trial) else params
            for item in table
            for params, rest in [split(item)]
        ]
    if is_series(table):
        return [as_mapping(table)]
    if hasattr(table, "to_dicts"):
        return list(table.to_dicts())
    if hasattr(table, "to_dict"):
        if len(set(names := list(getattr(table, "columns", ())))) < len(names):
            raise InvalidError(f"the table has two columns named {max(names, key=names.count)!r}")
        return list(table.to_dict("records"))
    if isinstance(table, Mapping):
        if not all(map(is_column, table.values())) or len({len(column) for column in table.values()}) > 1:
            raise InvalidError("a dict is a table only if it has a list for each column, and all are equally long")
        return [dict(zip(table, cells, strict=True)) for cells in zip(*table.values(), strict=True)]
    if not isinstance(table, Iterable):
        raise InvalidError(f"{table!r:.100} is no table: give a DataFrame, a dict of lists or a list of dicts")
    return [as_mapping(row) for row in table]


def is_blank(cell: Any) -> bool:
    return is_missing(plain(cell)) or (isinstance(cell, str) and not cell.strip())


def measured(cell: Any) -> Any:
    """One "failed" among the results makes pandas read all of them as texts."""
    if not isinstance(cell, str):
        return cell
    if cell.strip().lower() in ("", "failed"):
        return None
    with contextlib.suppress(ValueError):
        return float(cell)
    return cell


def finite_or_none(name: str, value: Any) -> float | None:
    if is_missing(value := plain(value)):
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except TypeError:
        raise InvalidError(f"the value of {name!r} is {value!r}, which is no number") from None
