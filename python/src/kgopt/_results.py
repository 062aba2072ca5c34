"""What a study answers with."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


def number(value: float | None) -> float:
    return math.nan if value is None else float(value)


@dataclass(frozen=True)
class Estimate:
    """An objective without its noise: the prediction, its sd and its 95% interval. NaN before any result."""

    mean: float
    sd: float
    low: float
    high: float
    noise_sd: float


@dataclass(frozen=True)
class Prediction(Estimate):
    """What the model believes of some settings. With several objectives, its own numbers are those of the first."""

    params: dict[str, Any]
    feasibility: float
    objectives: dict[str, Estimate] = field(repr=False)
    # Of a recommendation: how many trials lie at these settings, and the reasons to take it with care.
    measured: int = field(default=0, kw_only=True)
    caveats: tuple[str, ...] = field(default=(), kw_only=True)


def prediction(reply: Mapping[str, Any], params: dict[str, Any], names: Mapping[str, str]) -> Prediction:
    """names maps the server's name of each objective, in order, to the user's."""
    objectives = {
        name: Estimate(*(number(reply["objectives"][key][part]) for part in ("mean", "sd", "low", "high", "noise_sd")))
        for key, name in names.items()
    }
    first = vars(next(iter(objectives.values())))
    return Prediction(
        **first,
        params=params,
        feasibility=number(reply["feasibility"]),
        objectives=objectives,
        measured=reply.get("measured", 0),
        caveats=tuple(reply.get("caveats", ())),
    )


@dataclass(frozen=True)
class Verdict:
    """Whether to go on, which is also its truth value, and the most that one more evaluation is expected to gain."""

    worthwhile: bool
    gain: float  # NaN while it is too early to tell

    def __bool__(self) -> bool:
        return self.worthwhile


class Suggestion(dict[str, Any]):
    """Settings to evaluate, as a dict that also says why."""

    prediction: Prediction
    reason: str  # filling, improving, seeking-feasibility or confirming
    gain: float  # by how much it is expected to improve the recommendation; NaN unless improving


@dataclass(frozen=True)
class Trial:
    """A finished evaluation. A value that was not finite, or not given, is NaN.

    `extras` has whatever else came with the outcome. The model takes no notice of it. `unmeasured` names the
    objectives that have no value although the trial did not fail.
    """

    params: dict[str, Any]
    values: dict[str, float]
    extras: dict[str, Any] = field(default_factory=dict)
    unmeasured: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"extras": {}} | state)  # older pickles have none


@dataclass(frozen=True)
class Report:
    """A page that needs no other file. A notebook shows it."""

    html: str = field(repr=False)

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        return f'<iframe srcdoc="{html.escape(self.html)}" style="width:100%;height:800px;border:0"></iframe>'
