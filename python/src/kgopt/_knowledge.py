"""What is known from outside a study: contexts, blocks, earlier campaigns and descriptors."""

import base64
import datetime
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._errors import InvalidError
from ._files import Rows, as_content
from ._rows import is_blank, is_column, records
from ._space import Choice, Codec, Codecs, Param, plain


def as_context(value: Any) -> Any:
    """A number or a text. The server reads a date from its text."""
    if is_blank(value := plain(value)):
        return None
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value if isinstance(value, int | float) and not isinstance(value, bool) else str(value)


def is_today(value: Any) -> bool:
    return isinstance(value, str) and value.strip().lower() == "today"


class ContextCodec(Codec):
    """A context takes any number, text or date, so the server finds its range or its choices from the trials."""

    def __init__(self, name: str, declared: Param | None) -> None:
        super().__init__(name, declared or Choice([None]))
        self.declared = declared is not None
        self.numeric = self.numeric and self.declared

    def encode(self, value: Any) -> Any:
        if self.declared and (self.numeric or self.has(plain(value))):
            return super().encode(value)
        encoded = as_context(value)
        if is_today(encoded) and not self.declared:  # A trial keeps the day on which it was told.
            return datetime.date.today().isoformat()
        return str(encoded) if self.declared and encoded is not None else encoded

    def from_cell(self, cell: Any) -> Any:
        return super().from_cell(cell) if self.declared else plain(cell)

    def decode(self, value: Any) -> Any:
        return super().decode(value) if self.declared and (self.numeric or value in self.labels) else value


def with_contexts(codecs: Codecs, context: Mapping[str, Any]) -> Codecs:
    return Codecs(codecs | {n: ContextCodec(n, codecs[n].param if n in codecs else None) for n in context})


def is_declared(codec: Codec) -> bool:
    return not isinstance(codec, ContextCodec) or codec.declared


def as_block(cell: Any) -> str:
    """pandas makes floats of whole numbers in a column with gaps."""
    cell = plain(cell)
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def attachments(
    earlier: Any, descriptors: Mapping[str, Any] | None, codecs: Codecs, failing: Sequence[str]
) -> dict[str, Any]:
    """The tables as the server's `read` takes them. In an earlier one, a row without any of `failing` has failed."""
    found: dict[str, Any] = {}
    for name, source in named_campaigns(earlier).items():
        found.setdefault("earlier", []).append(
            from_disk(source, name) if is_path(source) else in_memory(earlier_rows(source, failing), name, codecs)
        )
    if not isinstance(descriptors or {}, Mapping):
        raise InvalidError('give descriptors by parameter, as in descriptors={"ligand": table}')
    for param, source in (descriptors or {}).items():
        found.setdefault("descriptors", {})[param] = (
            from_disk(source, str(source))
            if is_path(source)
            else in_memory(descriptor_rows(source, param), f"the table of descriptors for {param}", codecs)
        )
    return found


def is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def is_campaign(source: Any) -> bool:
    """Tells a table, a study or a path from a table's column or row."""
    if isinstance(source, Mapping):
        return all(map(is_column, source.values()))
    if isinstance(source, list | tuple):
        return all(isinstance(row, Mapping) or hasattr(row, "params") for row in source)
    return is_path(source) or hasattr(source, "trials") or hasattr(source, "columns")


def named_campaigns(earlier: Any) -> dict[str, Any]:
    if earlier is None:
        return {}
    if isinstance(earlier, Mapping) and all(map(is_campaign, earlier.values())):
        return {str(name): source for name, source in earlier.items()}
    sources = earlier if isinstance(earlier, list | tuple) and all(map(is_campaign, earlier)) else [earlier]
    return {str(source) if is_path(source) else f"earlier {i}": source for i, source in enumerate(sources)}


def earlier_rows(source: Any, failing: Sequence[str]) -> Rows:
    trials = getattr(source, "trials", None)
    if hasattr(source, "directions"):
        raise InvalidError("an earlier Optuna study goes to KGSampler; here, give its trials as a table")
    rows = records(trials if isinstance(trials, list) else source)
    present = [name for name in failing if any(name in row for row in rows)]
    return [
        {**row, **dict.fromkeys(present, "failed")} if all(is_blank(row.get(name)) for name in present) else row
        for row in rows
    ]


def descriptor_rows(source: Any, param: str) -> Rows:
    """Takes a table with a column of the choices, a DataFrame that has them as its index, or a dict by choice."""
    if isinstance(source, Mapping) and param not in source:
        return [{param: choice, **numbered(row)} for choice, row in source.items()]
    rows, index = records(source), getattr(source, "index", None)
    if hasattr(source, "columns") and index is not None and param not in source.columns:
        return [{param: choice, **row} for choice, row in zip(index, rows, strict=True)]
    return rows


def numbered(row: Any) -> Mapping[str, Any]:
    if isinstance(row, Mapping):
        return row
    return {f"descriptor {i}": value for i, value in enumerate(row if is_column(row) else [row])}


def from_disk(path: Any, name: str) -> dict[str, Any]:
    return {"name": name, "content": base64.b64encode(Path(path).read_bytes()).decode()}


def in_memory(rows: Rows, name: str, codecs: Codecs) -> dict[str, Any]:
    def labelled(column: str, cell: Any) -> Any:
        codec = codecs.get(column)
        return codec.encode(cell) if codec and not codec.numeric and codec.has(plain(cell)) else cell

    if not rows:
        raise InvalidError(f"{name} has no rows")
    content = as_content([{column: labelled(column, cell) for column, cell in row.items()} for row in rows])
    return {"name": name, "content": content, "decimal": "point"}


@dataclass(frozen=True)
class Known:
    """The earlier campaigns and each parameter's descriptors, as the server has read them."""

    earlier: list[Any]
    descriptors: dict[str, Any]

    @classmethod
    def of(cls, reading: Mapping[str, Any], listed: Sequence[Any] = ()) -> "Known":
        described = {p["name"]: p["descriptors"] for p in reading["params"] if "descriptors" in p}
        return cls(reading.get("earlier") or list(listed), described)

    def add_to(self, definition: dict[str, Any]) -> None:
        if unknown := self.descriptors.keys() - {p["name"] for p in definition["params"]}:
            raise InvalidError(f"there are descriptors for {min(unknown)!r}, which is no parameter")
        for p in definition["params"]:
            if p["name"] in self.descriptors:
                p["descriptors"] = self.descriptors[p["name"]]
        if self.earlier:
            definition["earlier"] = self.earlier
