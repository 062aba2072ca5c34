"""What a study's trials show of one parameter: why its range varies, and why some trials lack it."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from ._optuna_axes import Axis, Numeric

# What so many trials in a row have in common is taken to be written in the objective, and no chance.
SETTLED = 4
# The most short-lived ranges that edits explain: a trial run, or workers that change over one by one.
MOST_BRIEF = 2
# The most values that a whole number may have to be the parent of a condition that is no threshold.
MOST_LISTED = 100


class History:
    """The trials that have a parameter, in order."""

    def __init__(self, name: str, trials: Sequence[FrozenTrial]) -> None:
        self.name = name
        self.trials = [trial for trial in trials if name in trial.params]
        ranges = (trial.distributions[name] for trial in self.trials)
        self.spells = [(distribution, len(list(run))) for distribution, run in groupby(ranges)]
        self.latest = self.spells[-1][0]

    def varies(self) -> bool:
        return len(self.spells) > 1

    def was_edited(self) -> bool:
        """Tells a range that was changed between runs from one that each trial computes."""
        return sum(length < SETTLED for _, length in self.spells[:-1]) <= MOST_BRIEF

    def is_settled(self) -> bool:
        """Tells whether the latest range surely holds whatever the other parameters are."""
        if not self.varies():
            return True
        returned = any(distribution == self.latest for distribution, _ in self.spells[:-1])
        return not returned and all(length >= SETTLED for _, length in self.spells)

    def branches(self, parent: Axis) -> dict[BaseDistribution, list[Any]]:
        """Returns the parent's choices for each range, or nothing unless the choice decides the range."""
        ranges: dict[Any, BaseDistribution] = {}
        for trial in self.trials:
            own = trial.distributions[self.name]
            if parent.name not in trial.params or ranges.setdefault(parent.read(trial, {}), own) != own:
                return {}
        choices: dict[BaseDistribution, list[Any]] = {}
        for choice, distribution in sorted(ranges.items()):
            choices.setdefault(distribution, []).append(choice)
        return choices


def presence(name: str, trials: Sequence[FrozenTrial]) -> list[tuple[bool, int]]:
    """Whether trials have the parameter, and how many in a row."""
    return [(has, len(list(run))) for has, run in groupby(name in trial.params for trial in trials)]


def condition(child: str, parent: Axis, trials: Sequence[FrozenTrial]) -> Mapping[str, Any] | None:
    """Returns the condition on the parent that explains which trials lack the child, if there is one."""
    has_child: dict[Any, bool] = {}
    for trial in trials:
        has = child in trial.params
        if parent.name in trial.params:
            if has_child.setdefault(parent.read(trial, {}), has) != has:
                return None
        elif has:
            return None
    present = [value for value, has in has_child.items() if has]
    absent = [value for value, has in has_child.items() if not has]
    if not present or not absent:
        return None
    d = parent.distribution
    if isinstance(d, Numeric):
        if not all(d._contains(value) for value in has_child):  # its range has changed
            return None
        if min(present) > max(absent):
            return {"parent": parent.key, "relation": ">", "values": [max(absent)]}
        if max(present) < min(absent):
            return {"parent": parent.key, "relation": "<", "values": [min(absent)]}
        if d.high - d.low >= MOST_LISTED * (d.step or 0):
            return None
    # Values not yet tried count as having the child: a proposal for it does no harm if it is not asked for.
    return {"parent": parent.key, "relation": "!=", "values": sorted(absent)}
