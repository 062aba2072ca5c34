from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ._results import Prediction
from ._space import Space
from ._study import Outcome, Study

Function = Callable[[dict[str, Any]], Outcome]


@dataclass(frozen=True)
class Result(Prediction):
    """The recommendation, with the study that made it."""

    study: Study = field(repr=False)


def minimize(
    f: Function,
    space: Space | None,
    budget: int,
    *,
    total_cost: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Calls f with dicts of settings, and recommends those where its expected value is lowest.

    The run ends when there are budget trials, counting the rows of `data`, or sooner as `Study.run` says. f returns
    a number, or None or NaN for a failure. If the options name constraints or a cost, it returns a dict with those and
    "value". The options are those of `Study`. An exception that ends the run, Ctrl-C included, has the study so far
    as its attribute `study`.
    """
    return optimize(Study(space, minimize="value", **options), f, budget, total_cost, progress)


def maximize(
    f: Function,
    space: Space | None,
    budget: int,
    *,
    total_cost: float | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """As `minimize`, for the highest value."""
    return optimize(Study(space, maximize="value", **options), f, budget, total_cost, progress)


def optimize(study: Study, f: Function, budget: int, total_cost: float | None, progress: bool | None) -> Result:
    try:
        study.run(f, budget, total_cost=total_cost, progress=progress)
        return Result(**vars(study.recommend()), study=study)
    except BaseException as error:
        vars(error).setdefault("study", study)
        raise
