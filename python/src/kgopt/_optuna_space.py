"""An Optuna study's search space, as far as its trials show it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

# The server tells values apart up to so many steps from zero. Finer grids are searched as if continuous.
MOST_STEPS = 1e12
# The most values that a whole number may have to be the parent of a condition that is no threshold.
MOST_LISTED = 100

Numeric = FloatDistribution | IntDistribution


def on_grid(distribution: Numeric, value: float) -> float:
    """Optuna replaces a value that is off the grid by a random one, in silence."""
    low, step = distribution.low, distribution.step
    if step is not None and not distribution._contains(value):
        value = low + step * round((value - low) / step)
    if isinstance(distribution, IntDistribution):
        return min(max(round(value), distribution.low), distribution.high)
    return float(min(max(value, low), distribution.high))


def centre(distribution: Numeric) -> float:
    low, high = distribution.low, distribution.high
    return on_grid(distribution, math.sqrt(low) * math.sqrt(high) if distribution.log else low / 2 + high / 2)


def is_discrete(distribution: BaseDistribution) -> bool:
    if not isinstance(distribution, Numeric):
        return True
    return distribution.step is not None and max(-distribution.low, distribution.high) <= MOST_STEPS * distribution.step


def latest_distributions(trials: Sequence[FrozenTrial]) -> dict[str, BaseDistribution]:
    latest: dict[str, BaseDistribution] = {}
    for trial in trials:
        latest.update(trial.distributions)
    return latest


def define(key: str, distribution: BaseDistribution) -> dict[str, Any]:
    if isinstance(distribution, CategoricalDistribution):
        return {"name": key, "type": "choice", "choices": [str(i) for i in range(len(distribution.choices))]}
    assert isinstance(distribution, Numeric)
    bounds = {"name": key, "low": distribution.low, "high": distribution.high, "log": distribution.log}
    if not is_discrete(distribution):
        return {"type": "real", **bounds}
    if isinstance(distribution, IntDistribution) and distribution.step == 1:
        return {"type": "int", **bounds}
    return {"type": "real", "step": distribution.step, **bounds}


class TrialSpace:
    """Parameters go to the server by number, and so do choices, since either can be anything."""

    def __init__(self, distributions: Mapping[str, BaseDistribution], complete: Sequence[FrozenTrial]) -> None:
        self.distributions = dict(distributions)
        self.keys = {name: f"p{i}" for i, name in enumerate(distributions)}
        self.params = [define(self.keys[name], distribution) for name, distribution in distributions.items()]
        partial = distributions.keys() - set(distributions).intersection(*(trial.params for trial in complete))
        for param, name in zip(self.params, distributions, strict=True):
            if name in partial:
                conditions = (self.condition(name, parent, complete) for parent in self.likely_parents())
                param["when"] = next(filter(None, conditions), [])

    def likely_parents(self) -> list[str]:
        """Choices first: a number with many values explains too much."""
        names = [name for name, distribution in self.distributions.items() if is_discrete(distribution)]
        return sorted(names, key=lambda name: not isinstance(self.distributions[name], CategoricalDistribution))

    def condition(self, child: str, parent: str, trials: Sequence[FrozenTrial]) -> list[dict[str, Any]]:
        """Returns the condition on the parent that explains which trials lack the child, if there is one."""
        present, absent = set[Any](), set[Any]()
        for trial in trials:
            if parent in trial.params:
                (present if child in trial.params else absent).add(self.encode_one(parent, trial.params[parent]))
            elif child in trial.params:
                return []
        if not present or not absent or present & absent:
            return []
        distribution, key = self.distributions[parent], self.keys[parent]
        if isinstance(distribution, Numeric):
            if not all(distribution._contains(value) for value in present | absent):  # its range has changed
                return []
            if min(present) > max(absent):
                return [{"parent": key, "relation": ">", "values": [max(absent)]}]
            if max(present) < min(absent):
                return [{"parent": key, "relation": "<", "values": [min(absent)]}]
            if distribution.high - distribution.low >= MOST_LISTED * (distribution.step or 0):
                return []
        # Values not yet tried count as having the child: a proposal for it does no harm if it is not asked for.
        return [{"parent": key, "relation": "!=", "values": sorted(absent)}]

    def encode_one(self, name: str, value: Any) -> Any:
        distribution = self.distributions[name]
        internal = distribution.to_internal_repr(value)
        return str(int(internal)) if isinstance(distribution, CategoricalDistribution) else internal

    def encode(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """A parameter that the trial lacks is put in the middle. The server ignores it if it is inactive."""
        encoded = {}
        for name, distribution in self.distributions.items():
            if name in params:
                encoded[self.keys[name]] = self.encode_one(name, params[name])
            else:
                encoded[self.keys[name]] = centre(distribution) if isinstance(distribution, Numeric) else "0"
        return encoded

    def decode(self, encoded: Mapping[str, Any]) -> dict[str, Any]:
        params = {}
        for name, distribution in self.distributions.items():
            if (value := encoded[self.keys[name]]) is not None:
                numeric = distribution if isinstance(distribution, Numeric) else None
                params[name] = on_grid(numeric, value) if numeric else distribution.to_external_repr(int(value))
        return params
