"""Tables that the command line's own code reads: files, and any table from which a space is inferred."""

import base64
import csv
import io
import os
import re
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._definition import space_of
from ._errors import InvalidError, warn
from ._rows import is_blank
from ._server import encode, server
from ._space import Param, plain
from ._wording import in_python_terms

Rows = Sequence[Mapping[str, Any]]

# A file's first row of data has this number.
FIRST_ROW = 2


@dataclass(frozen=True)
class File:
    """A CSV file or a workbook, and what it cannot say for itself."""

    path: Path
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    may_be_missing: bool = False

    def read(self, definition: str, **more: Any) -> dict[str, Any]:
        options = {"sheet": self.sheet, "encoding": self.encoding, "decimal": self.decimal}
        content = b"" if self.may_be_missing and not self.path.exists() else self.path.read_bytes()
        file = {"name": str(self.path), "content": base64.b64encode(content).decode(), **options, **more}
        return dict(server.call("read", definition, [], file=file))


def as_content(rows: Rows) -> str:
    if not rows:
        return ""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)), quoting=csv.QUOTE_ALL)
    writer.writeheader()
    writer.writerows({name: "" if is_blank(cell) else plain(cell) for name, cell in row.items()} for row in rows)
    return base64.b64encode(text.getvalue().encode()).decode()


def read_rows(rows: Rows, definition: str, failing: Sequence[str], **more: Any) -> dict[str, Any]:
    """A blank in one of the failing columns is a failure. Rows count from 0, and the extras are their own objects."""

    def renumbered(message: str) -> str:
        return re.sub(r"\b(rows? )(\d+(?:(?:, | and )\d+\b)*)", lambda m: m[1] + re.sub(r"\d+", shifted, m[2]), message)

    def shifted(number: re.Match[str]) -> str:
        return str(int(number[0]) - FIRST_ROW)

    present = [name for name in failing if any(name in row for row in rows)]
    marked = [{**row, **{name: "failed" for name in present if is_blank(row.get(name))}} for row in rows]
    file = {"name": "data", "content": as_content(marked), "decimal": "point", **more}
    try:
        reading = dict(server.call("read", definition, [], file=file))
    except InvalidError as error:
        raise InvalidError(renumbered(str(error))) from None
    columns = {name for row in rows for name in row}
    for trial in reading["trials"]:
        if misspelt := trial["values"].keys() - columns:  # the command line takes a name in any case
            raise InvalidError(f"the table has no column {min(misspelt)!r}, only {sorted(map(str, columns))}")
        row = rows[trial["row"] - FIRST_ROW]
        trial["extras"] = {name: plain(row.get(name, cell)) for name, cell in trial["extras"].items()}
    return reading | {"notes": [renumbered(note) for note in reading["notes"]]}


def read_attachments(definition: Mapping[str, Any], attached: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the reading of the earlier campaigns and the descriptors, without any rows of the study's own."""
    return dict(server.call("read", encode(definition), [], file={"name": "data", "content": "", **attached}))


def infer(
    source: File | Rows,
    definition: Mapping[str, Any],
    failing: Sequence[str],
    ignore: list[str],
    pool: Rows | None,
    attached: Mapping[str, Any],
) -> tuple[dict[str, Param], dict[str, Any]]:
    """Returns the space that the command line would assume, and its reading of the rows."""
    more = {"ignore": ignore, "pool": None if pool is None else as_content(pool), **attached}
    if isinstance(source, File):
        reading, rows = source.read(encode(definition), **more), pool or []
    else:
        reading, rows = read_rows(source, encode(definition), failing, **more), [*source, *(pool or [])]
    # A choice is the table's own object, such as True, and not its text.
    objects = {
        p["name"]: {str(cell).strip(): cell for row in rows if not is_blank(cell := plain(row.get(p["name"])))}
        for p in reading["params"]
        if "choices" in p
    }

    def value(name: str, text: Any) -> Any:
        return objects[name].get(text, text) if name in objects else text

    for point in [*reading["pending"], *(trial["params"] for trial in reading["trials"])]:
        point.update({name: value(name, text) for name, text in point.items()})
    return space_of(reading["params"], value), reading


def pass_on_notes(reading: Mapping[str, Any]) -> None:
    for note in reading["notes"]:
        warn(in_python_terms(note).replace("warning: ", ""))


def replace_file(path: Path, text: str) -> None:
    """A crash leaves the old file or the new one, and never half of either."""
    path = path.resolve()
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".kgopt-") as folder:
        draft = Path(folder, path.name)
        with draft.open("wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
