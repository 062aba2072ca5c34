"""Answers as tables."""

from collections.abc import Iterable, Mapping
from importlib import import_module
from typing import Any, TypeVar

from ._results import Prediction, Suggestion, Trial

Item = TypeVar("Item", bound=Trial | Prediction | Mapping[str, Any])


class Table(list[Item]):
    """A list of trials, settings or predictions that can also be had with a column for each of their parts."""

    def __init__(self, items: Iterable[Item] = (), parameters: Iterable[str] = (), index: Any = None) -> None:
        super().__init__(items)
        self._parameters, self._index = list(parameters), index

    def to_dicts(self) -> list[dict[str, Any]]:
        """Returns rows that all have the same keys, as `polars.DataFrame` takes them. A gap is None."""
        parts = [split(item) for item in self]
        parameters = dict.fromkeys([*self._parameters, *(name for params, _ in parts for name in params)])
        others = dict.fromkeys(name for _, rest in parts for name in rest)
        return [
            {name: params.get(name) for name in parameters}
            | {f"kgopt_{name}" if name in parameters else name: rest.get(name) for name in others}
            for params, rest in parts
        ]

    def to_pandas(self) -> Any:
        """Returns a pandas DataFrame. Predictions for the rows of a DataFrame have its index."""
        index = self._index if self._index is not None and len(self._index) == len(self) else None
        return import_module("pandas").DataFrame(self.to_dicts() or {name: [] for name in self._parameters}, index)


def split(item: Trial | Prediction | Mapping[str, Any]) -> tuple[Mapping[str, Any], dict[str, Any]]:
    """Returns the settings, and the other columns."""
    if isinstance(item, Trial):
        return item.params, item.values | item.extras
    if isinstance(item, Prediction):
        basis = {"measured": item.measured, "caveats": ", ".join(item.caveats)}
        return item.params, predicted_columns(item) | {key: value for key, value in basis.items() if value}
    if isinstance(item, Suggestion):
        return item, predicted_columns(item.prediction) | {"reason": item.reason}
    return item, {}


def predicted_columns(prediction: Prediction) -> dict[str, Any]:
    several = len(prediction.objectives) > 1
    columns = {
        f"{name}_{part}" if several else part: getattr(estimate, part)
        for name, estimate in prediction.objectives.items()
        for part in ("mean", "sd", "low", "high")
    }
    return columns | {"feasibility": prediction.feasibility}
