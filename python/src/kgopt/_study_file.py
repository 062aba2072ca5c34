"""The study file beside a table. The server reads and writes its format."""

import base64
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._definition import space_of
from ._errors import InvalidError
from ._files import File, replace_file
from ._knowledge import Known, as_context, attachments
from ._rows import as_mapping
from ._server import encode, server
from ._space import Codecs, Param

SUFFIX = ".kgopt.toml"


def path_beside(data: Path) -> Path:
    if data.name.endswith(SUFFIX):
        raise InvalidError(f"{data} is a study file; name the data, and it is found beside that")
    return data.with_name((data.stem if data.suffix.lower() == ".csv" else data.name) + SUFFIX)


def encoded(path: Path) -> str:
    return base64.b64encode(path.read_bytes()).decode()


@dataclass(frozen=True)
class Saved:
    """A study file, and the data as that says to read it."""

    space: dict[str, Param]
    options: dict[str, Any]
    reading: dict[str, Any]


def read_study_file(data: Path, overrides: dict[str, Any]) -> Saved:
    path = path_beside(data)
    document = server.call("read_study_file", "null", [], file={"name": str(path), "content": encoded(path)})
    options = {key: value for key, value in document["study"].items() if value is not None}
    if isinstance(overrides.get("noise"), int | float):  # an objective's own would win
        options["objectives"] = [objective | {"noise": None} for objective in options["objectives"]]
    if "context" in overrides:  # It changes only what it names, and decides how its column is read.
        changes = {name: as_context(value) for name, value in as_mapping(overrides["context"]).items()}
        overrides = overrides | {"context": options.get("context", {}) | changes}
        options["context"] = overrides["context"]
    how = document["file"]
    more = {"ignore": how["ignore"]} | attachments(
        [path.parent / name for name in how["earlier"] or ()],
        {param: path.parent / name for param, name in (how["descriptors"] or {}).items()},
        Codecs(),
        (),
    )
    if how["candidates"]:
        more |= {"pool": encoded(path.parent / how["candidates"]), "pool_sheet": how["candidates_sheet"]}
    file = File(data, how["sheet"], how["encoding"], how["decimal"], may_be_missing=True)
    reading = file.read(encode(options), **more)
    options.pop("params", None)
    options["earlier"] = Known.of(reading, options.get("earlier", ()))
    if how["candidates"]:
        options["candidates"] = reading["candidates"]
    return Saved(space_of(reading["params"], lambda _, text: text), options | overrides, reading)


def write_study_file(data: Path, definition: str, overwrite: bool) -> Path:
    path = path_beside(data)
    if path.exists() and not overwrite:
        raise InvalidError(f"{path} is there already; edit it, or pass overwrite=True")
    replace_file(path, server.call("write_study_file", definition, [])["toml"])
    return path
