"""Which pending point a result belongs to, after a spreadsheet or a person has rounded its settings."""

import math
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

from ._knowledge import ContextCodec
from ._space import Codecs, Real

Point = Mapping[str, Any]

# A 32-bit float keeps this much of a number.
PRECISION = 1e-6
# The share of a parameter's range beyond which a value was changed, and not rounded.
MOST_ROUNDING = 0.05


def rounding_of(told: float) -> float:
    """How far the number may be from the one that it was rounded from: 0.005 for 0.31, and 2.5 for 65."""
    _, digits, exponent = Decimal(repr(float(told))).normalize().as_tuple()
    return float(Decimal(5 if digits[-1] == 5 else 1).scaleb(int(exponent))) / 2


def drifts(context: Any) -> bool:
    """A number or a date may have moved on between the ask and the trial. A label names another campaign."""
    return not isinstance(context, str) or re.match(r"\d{4}-\d\d-\d\d", context) is not None


def distance(codecs: Codecs, told: Point, pending: Point) -> float:
    """In shares of the ranges. It is infinite unless rounding explains it. An inactive parameter plays no part."""
    total = 0.0
    for name, asked in pending.items():
        value, p = told.get(name), codecs[name].param
        if value == asked or (isinstance(codecs[name], ContextCodec) and drifts(asked)):
            continue
        if not codecs[name].numeric or not isinstance(value, int | float):
            return math.inf
        allowed, extent = PRECISION * abs(asked), abs(asked)
        if isinstance(p, Real) and p.step is None:
            extent = p.high - p.low
            allowed += min(rounding_of(value), MOST_ROUNDING * extent, asked if p.log else math.inf)
        elif isinstance(asked, int):
            allowed = 0
        if not abs(value - asked) <= allowed:
            return math.inf
        total += abs(value - asked) / (extent or 1)
    return total


def without_told(codecs: Codecs, pending: Sequence[dict[str, Any]], told: Sequence[Point]) -> list[dict[str, Any]]:
    """Each told point ends one pending point at most, and the closest pairs go first."""
    gaps = ((distance(codecs, point, asked), i, j) for i, point in enumerate(told) for j, asked in enumerate(pending))
    matched, ended = set[int](), set[int]()
    for _, i, j in sorted(gap for gap in gaps if gap[0] < math.inf):
        if i not in matched and j not in ended:
            matched.add(i)
            ended.add(j)
    return [asked for j, asked in enumerate(pending) if j not in ended]
