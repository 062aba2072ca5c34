"""The forms in which one of Optuna's parameters goes to the server."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from ._optuna_proposals import read_proposal

# The server tells values apart up to so many steps from zero. Finer grids are searched as if continuous.
MOST_STEPS = 1e12

Numeric = FloatDistribution | IntDistribution


def on_grid(distribution: Numeric, value: float) -> float:
    """The nearest value that Optuna accepts."""
    low, step = distribution.low, distribution.step
    if step is not None and not distribution._contains(value):
        value = low + step * round((value - low) / step)
    if isinstance(distribution, IntDistribution):
        return min(max(round(value), distribution.low), distribution.high)
    return float(min(max(value, low), distribution.high))


def at_position(distribution: Numeric, position: float) -> float:
    """The value that lies this share of the way through the range, on its own scale."""
    low, high = distribution.low, distribution.high
    if distribution.log:
        return on_grid(distribution, low ** (1 - position) * high**position)
    return on_grid(distribution, low * (1 - position) + high * position)


def position_of(distribution: Numeric, value: float) -> float:
    if distribution.single():
        return 0.5
    low, high, own = (math.log(x) if distribution.log else x / 2 for x in (distribution.low, distribution.high, value))
    return (own - low) / (high - low)


def is_discrete(distribution: BaseDistribution) -> bool:
    if not isinstance(distribution, Numeric):
        return True
    return distribution.step is not None and max(-distribution.low, distribution.high) <= MOST_STEPS * distribution.step


def holds(distribution: BaseDistribution, value: Any) -> bool:
    return distribution._contains(distribution.to_internal_repr(value))


@dataclass
class Axis:
    """A parameter as it is. It goes to the server by a number, and so do its choices, since either can be anything."""

    name: str
    distribution: BaseDistribution
    key: str = ""
    when: list[dict[str, Any]] = field(default_factory=list)

    def definition(self) -> dict[str, Any]:
        return {"name": self.key, "when": self.when, **self.domain()}

    def domain(self) -> dict[str, Any]:
        d = self.distribution
        if isinstance(d, CategoricalDistribution):
            return {"type": "choice", "choices": [str(i) for i in range(len(d.choices))]}
        assert isinstance(d, Numeric)
        bounds = {"low": d.low, "high": d.high, "log": d.log}
        if not is_discrete(d) or d.single():
            return {"type": "real", **bounds}
        if isinstance(d, IntDistribution) and d.step == 1:
            return {"type": "int", **bounds}
        return {"type": "real", "step": d.step, **bounds}

    def encode(self, value: Any) -> Any:
        internal = self.distribution.to_internal_repr(value)
        return internal if isinstance(self.distribution, Numeric) else str(int(internal))

    def filler(self) -> Any:
        """Stands in for a trial that lacks the parameter. The server ignores it if the parameter is inactive."""
        return at_position(self.distribution, 0.5) if isinstance(self.distribution, Numeric) else "0"

    def read(self, trial: FrozenTrial, proposal: Mapping[str, Any]) -> Any:
        """What a running trial has not asked for yet is taken from its proposal."""
        if self.name in trial.params:
            return self.encode(trial.params[self.name])
        if isinstance(proposed := proposal.get(self.name), int | float):
            return self.encode(self.distribution.to_external_repr(proposed))
        return self.filler()

    def decode(self, encoded: Any) -> dict[str, Any]:
        if isinstance(self.distribution, Numeric):
            return {self.name: on_grid(self.distribution, encoded)}
        return {self.name: self.distribution.to_external_repr(int(encoded))}

    def propose(self, encoded: Any) -> dict[str, Any]:
        """The part of a proposal that is kept in the storage."""
        return {name: self.distribution.to_internal_repr(value) for name, value in self.decode(encoded).items()}

    def offers(self, trial: FrozenTrial) -> bool:
        """Tells whether the trial's value could be had again."""
        return self.name not in trial.params or holds(self.distribution, trial.params[self.name])


@dataclass
class BranchAxis(Axis):
    """A number under those choices of its parent that give it this range."""

    def offers(self, trial: FrozenTrial) -> bool:
        return trial.distributions.get(self.name) != self.distribution or super().offers(trial)


@dataclass
class PositionAxis(Axis):
    """A number whose range varies from trial to trial, as its position in that range. Any position can be tried."""

    def domain(self) -> dict[str, Any]:
        return {"type": "real", "low": 0, "high": 1}

    def read(self, trial: FrozenTrial, proposal: Mapping[str, Any]) -> Any:
        proposed = (proposal or read_proposal(trial.system_attrs)).get(self.name)
        position = proposed["position"] if isinstance(proposed, dict) else 0.5
        if self.name not in trial.params:
            return position
        distribution, value = trial.distributions[self.name], trial.params[self.name]
        assert isinstance(distribution, Numeric)
        # Many positions round to one step. Unless the model is told the one that it chose, it chooses that again.
        return (
            position if proposed and at_position(distribution, position) == value else position_of(distribution, value)
        )

    def decode(self, encoded: Any) -> dict[str, Any]:
        return {}  # the range is known only once the objective asks

    def propose(self, encoded: Any) -> dict[str, Any]:
        return {self.name: {"position": encoded}}

    def offers(self, trial: FrozenTrial) -> bool:
        return self.name not in trial.params or holds(trial.distributions[self.name], trial.params[self.name])


@dataclass
class FixedAxis(Axis):
    """A parameter that now has one value. Trials that had others still inform the model."""

    value: Any = None

    def domain(self) -> dict[str, Any]:
        is_log = isinstance(self.distribution, Numeric) and self.distribution.log
        return {"type": "real", "low": self.filler(), "high": self.filler(), "log": is_log}

    def encode(self, value: Any) -> Any:
        return self.distribution.to_internal_repr(value)

    def filler(self) -> Any:
        return self.encode(self.value)

    def decode(self, encoded: Any) -> dict[str, Any]:
        return {self.name: self.value}

    def offers(self, trial: FrozenTrial) -> bool:
        return bool(self.read(trial, {}) == self.filler())


@dataclass
class RetiredAxis(FixedAxis):
    """A parameter that the objective no longer asks for. Its value is unknown, so it lies apart from all that were."""

    def filler(self) -> Any:
        d = self.distribution
        if not isinstance(d, Numeric):
            return -1
        return d.high * (d.high / d.low) ** 0.5 if d.log else d.high + (d.high - d.low) / 2

    def decode(self, encoded: Any) -> dict[str, Any]:
        return {}
