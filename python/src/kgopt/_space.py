"""Parameters, and their values on the way to the server and back."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from numbers import Integral, Number
from typing import Any, TypeAlias

from ._errors import InvalidError

# For each parent: a value, a list of values, or a tuple of a lowest and a highest, either of which may be None.
When = Mapping[str, Any] | None


def call_of(param: "Param") -> str:
    """The parameter as one would write it, without the defaults."""
    parts = [(own, getattr(param, own.name)) for own in fields(param)]
    arguments = [
        f"{v!r}" if own.default is MISSING else f"{own.name}={v!r}" for own, v in parts if v is not own.default
    ]
    return f"{type(param).__name__}({', '.join(arguments)})"


@dataclass(frozen=True)
class Real:
    """A number from low to high: on a log scale, or in steps from low, if you say so."""

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    when: When = None

    __repr__ = call_of


@dataclass(frozen=True)
class Integer:
    """A whole number from low to high, inclusive."""

    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1
    when: When = None

    __repr__ = call_of


@dataclass(frozen=True)
class Choice:
    """One of any objects. If they are ordered, numbers keep their distances, and others are evenly spaced."""

    values: Sequence[Any]
    _: KW_ONLY
    ordered: bool = False
    when: When = None

    __repr__ = call_of


Param = Real | Integer | Choice
# A tuple stands for an Integer if both bounds are ints and otherwise for a Real, and a list for a Choice.
Space: TypeAlias = Mapping[str, Param | tuple[float, float] | list[Any]]


def plain(value: Any) -> Any:
    """Unwraps a NumPy scalar."""
    return value.item() if hasattr(value, "item") and getattr(value, "shape", None) == () else value


def is_missing(value: Any) -> bool:
    return (
        value is None or type(value).__name__ in ("NAType", "NaTType") or (isinstance(value, float) and value != value)
    )


def as_param(name: str, given: Any) -> Param:
    if isinstance(given, Real | Integer | Choice):
        return given
    if isinstance(given, list):
        return Choice(given)
    if isinstance(given, tuple) and len(given) == 2 and all(isinstance(bound, Number) for bound in given):
        return Integer(*given) if all(isinstance(bound, Integral) for bound in given) else Real(*given)
    raise InvalidError(f"parameter {name!r} is {given!r}: give a Real, Integer or Choice, (low, high), or a list")


def check(name: str, param: Param) -> None:
    """Refuses what the server could name only in its own terms."""
    if isinstance(param, Choice):
        if len(param.values) == 0:
            raise InvalidError(f"parameter {name!r} has no values to choose from")
        return
    for bound in param.low, param.high:
        if not isinstance(plain(bound), int | float) or isinstance(bound, bool):
            raise InvalidError(f"parameter {name!r} has the bound {bound!r}, which is no number")
        if not math.isfinite(bound):
            raise InvalidError(f"parameter {name!r} needs finite bounds: {bound} is not JSON compliant")
    if param.step is not None and not param.step > 0:
        raise InvalidError(f"parameter {name!r} has the step {param.step}, which is not positive")
    if param.log and param.step != (1 if isinstance(param, Integer) else None):
        raise InvalidError(f"parameter {name!r} has both log and step, and can have only one")


class Codec:
    """One parameter in the server's terms."""

    def __init__(self, name: str, param: Param) -> None:
        check(name, param)
        self.name, self.param = name, param
        self.values = [plain(value) for value in param.values] if isinstance(param, Choice) else []
        numbers = all(isinstance(value, int | float) and not isinstance(value, bool) for value in self.values)
        self.numeric = not isinstance(param, Choice) or (param.ordered and numbers)
        # Labels show in the report. Objects that print alike are numbered.
        self.labels = [str(value) for value in self.values]
        if len({label.strip() for label in self.labels} - {""}) < len(self.labels):
            self.labels = [f"{i}: {label}".strip() for i, label in enumerate(self.labels)]

    def definition(self, codecs: Mapping[str, "Codec"]) -> dict[str, Any]:
        p, kind = self.param, dict[str, Any]()
        if isinstance(p, Choice) and self.numeric:
            kind = {"type": "discrete", "values": self.values}
        elif isinstance(p, Choice):
            kind = {"type": "ordered" if p.ordered else "choice", "choices": self.labels}
        elif isinstance(p, Integer) and p.step == 1:
            kind = {"type": "int", "low": p.low, "high": p.high, "log": p.log}
        else:
            kind = {"type": "real", "low": p.low, "high": p.high, "log": p.log, "step": p.step}
        conditions = []
        for parent, allowed in (p.when or {}).items():
            if parent not in codecs:
                raise InvalidError(f"parameter {self.name!r} depends on {parent!r}, which is no parameter")
            conditions += codecs[parent].conditions(allowed)
        return {"name": self.name, **kind, "when": conditions}

    def conditions(self, allowed: Any) -> list[dict[str, Any]]:
        if isinstance(allowed, tuple) and len(allowed) == 2 and allowed not in self.values:
            bounds = [(relation, end) for relation, end in zip((">=", "<="), allowed, strict=True) if end is not None]
            return [{"parent": self.name, "relation": r, "values": [self.encode(end)]} for r, end in bounds]
        values = allowed if isinstance(allowed, list) else [allowed]
        return [{"parent": self.name, "values": [self.encode(value) for value in values]}]

    def encode(self, value: Any) -> Any:
        value = plain(value)
        if not self.numeric:
            # By type first, since True equals 1.
            matches = [i for i, own in enumerate(self.values) if own is value or (own == value) is True]
            if exact := [i for i in matches if type(self.values[i]) is type(value)] or matches:
                return self.labels[exact[0]]
            if not is_missing(value):
                raise InvalidError(f"parameter {self.name!r} is {value!r}, which is not one of {self.values!r}")
        if is_missing(value):  # a table of results has None among choices as a gap
            return self.labels[self.values.index(None)] if None in self.values else None
        return value

    def from_cell(self, cell: Any) -> Any:
        """A spreadsheet gives back a choice such as (64, 64) as a text, and one such as "1" as a number."""
        cell = plain(cell)
        if self.numeric or is_missing(cell) or self.has(cell):
            return cell
        text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
        return self.decode(text) if text in self.labels else cell

    def has(self, value: Any) -> bool:
        return any(
            own is value or (type(value).__module__ == "builtins" and (own == value) is True) for own in self.values
        )

    def decode(self, value: Any) -> Any:
        if not self.numeric:
            return self.values[self.labels.index(value)]
        if isinstance(self.param, Choice):
            return self.values[self.values.index(value)] if value in self.values else value
        return round(value) if isinstance(self.param, Integer) else float(value)


class Codecs(dict[str, Codec]):
    """A space in the server's terms."""

    @classmethod
    def of(cls, space: Space) -> "Codecs":
        if not isinstance(space, Mapping) or not all(isinstance(name, str) for name in space):
            raise InvalidError(f"the space is {space!r:.100}: give a dict of parameters by name")
        return cls({name: Codec(name, as_param(name, given)) for name, given in space.items()})

    def encode(self, params: Mapping[str, Any]) -> dict[str, Any]:
        if unknown := [name for name in params if name not in self]:
            raise InvalidError(f"the space has no parameter {unknown[0]!r}")
        encoded = {name: codec.encode(params[name]) for name, codec in self.items() if name in params}
        return {name: value for name, value in encoded.items() if value is not None}

    def decode(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {name: codec.decode(params[name]) for name, codec in self.items() if params.get(name) is not None}
