"""An Optuna study's search space, as far as its trials show it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ._optuna_axes import Axis, BranchAxis, FixedAxis, PositionAxis, RetiredAxis, is_discrete
from ._optuna_history import SETTLED, History, condition, presence

# The library's limits, less the one that pruned trials take.
MOST_AXES, MOST_COORDINATES = 99, 999


def search_space(trials: Sequence[FrozenTrial]) -> dict[str, BaseDistribution]:
    """The latest distribution of each parameter that has ever had more than one value."""
    found: dict[str, BaseDistribution] = {}
    for trial in reversed(trials):
        found |= {name: d for name, d in trial.distributions.items() if name not in found and not d.single()}
    return dict(sorted(found.items()))


def width(axis: Axis) -> int:
    return len(axis.domain().get("choices", [None]))


class TrialSpace:
    """fixed has the values that a PartialFixedSampler imposes."""

    def __init__(self, trials: Sequence[FrozenTrial], direction: StudyDirection, fixed: Mapping[str, Any]) -> None:
        self.complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        self.reported = [t for t in trials if t.state == TrialState.COMPLETE or t.intermediate_values]
        self.constants: dict[str, Any] = {}
        # Whether the axes allow only points that the objective can be given.
        self.is_exact = True
        histories = {name: History(name, trials) for name in sorted({name for t in trials for name in t.params})}
        forms = {name: self.form(history, fixed) for name, history in histories.items()}
        choices = [a for axes in forms.values() for a in axes if type(a) is Axis and width(a) > 1]
        for name, history in histories.items():
            if history.varies() and name not in fixed:
                forms[name] = self.varying_form(history, choices)
        self.axes = self.within_limits(forms, direction)
        for i, axis in enumerate(self.axes):
            axis.key = f"p{i}"
        self.attach_conditions()

    def form(self, history: History, fixed: Mapping[str, Any]) -> list[Axis]:
        name, latest = history.name, history.latest
        if name in fixed:
            return [FixedAxis(name, latest, value=fixed[name])]
        if latest.single() and not history.varies() and all(name in trial.params for trial in self.complete):
            self.constants[name] = history.trials[-1].params[name]
            return []
        return [Axis(name, latest)]

    def varying_form(self, history: History, choices: Sequence[Axis]) -> list[Axis]:
        for parent in choices:
            if branches := history.branches(parent):
                return [
                    BranchAxis(history.name, d, when=[{"parent": parent, "values": v}]) for d, v in branches.items()
                ]
        self.is_exact &= history.is_settled()
        return [(Axis if history.was_edited() else PositionAxis)(history.name, history.latest)]

    def within_limits(self, forms: Mapping[str, list[Axis]], direction: StudyDirection) -> list[Axis]:
        """If there are too many, the parameters of the best trials are kept, and among those the commonest."""
        axes = [axis for own in forms.values() for axis in own]
        if len(axes) <= MOST_AXES and sum(map(width, axes)) <= MOST_COORDINATES:
            return axes
        sign = -1 if direction == StudyDirection.MAXIMIZE else 1

        def rank(name: str) -> tuple[float, int, bool]:
            values = [sign * trial.values[0] for trial in self.complete if name in trial.params]
            return min(values, default=math.inf), -len(values), any(axis.when for axis in forms[name])

        kept: list[Axis] = []
        for name in sorted(forms, key=rank):
            more = kept + forms[name]
            has_parents = all(c["parent"] in kept for axis in forms[name] for c in axis.when)
            if has_parents and len(more) <= MOST_AXES and sum(map(width, more)) <= MOST_COORDINATES:
                kept = more
        self.is_exact = False
        return sorted(kept, key=lambda axis: axis.name)

    def attach_conditions(self) -> None:
        # Choices first: a number with many values explains too much.
        parents = [
            a for a in self.axes if type(a) is Axis and is_discrete(a.distribution) and not a.distribution.single()
        ]
        parents.sort(key=lambda axis: not isinstance(axis.distribution, CategoricalDistribution))
        lacking = [i for i, axis in enumerate(self.axes) if any(axis.name not in t.params for t in self.reported)]
        for axis in self.axes:
            axis.when = [c | {"parent": c["parent"].key} for c in axis.when]
        unexplained = []
        for i in lacking:
            # A pruned trial may have stopped before it asked for all its parameters.
            found = (
                condition(self.axes[i].name, p, trials) for trials in (self.reported, self.complete) for p in parents
            )
            if explanation := next(filter(None, found), None):
                self.axes[i].when.append(dict(explanation))
            else:
                unexplained.append(i)
        used = {c["parent"] for axis in self.axes for c in axis.when}
        for i in unexplained:
            self.axes[i] = self.without_condition(self.axes[i], self.axes[i].key in used)

    def without_condition(self, axis: Axis, is_parent: bool) -> Axis:
        """A parameter that some trials lack may have been added to the objective, or taken out of it."""
        match presence(axis.name, self.complete):
            case [(True, _)]:
                return axis
            case [(False, before), (True, since)]:
                self.is_exact &= min(before, since) >= SETTLED
                return axis
            case [(True, before), (False, since)] if before >= SETTLED and not is_parent and not axis.when:
                self.is_exact &= since >= SETTLED
                return RetiredAxis(axis.name, axis.distribution, axis.key)
        self.is_exact = False
        return axis

    def encode(self, trial: FrozenTrial, proposal: Mapping[str, Any] | None = None) -> dict[str, Any]:
        return {axis.key: axis.read(trial, proposal or {}) for axis in self.axes}

    def active(self, encoded: Mapping[str, Any]) -> list[tuple[Axis, Any]]:
        return [(axis, encoded[axis.key]) for axis in self.axes if encoded[axis.key] is not None]

    def decode(self, encoded: Mapping[str, Any]) -> dict[str, Any]:
        return self.constants | {n: v for axis, value in self.active(encoded) for n, v in axis.decode(value).items()}

    def proposal(self, encoded: Mapping[str, Any]) -> dict[str, Any]:
        return {n: v for axis, value in self.active(encoded) for n, v in axis.propose(value).items()}

    def vouches_for(self, encoded: Mapping[str, Any]) -> bool:
        """Tells whether the objective could be given the point. An untried choice may have parameters of its own."""
        parents = {c["parent"] for axis in self.axes for c in axis.when}
        return all(
            any(axis.name in trial.params and axis.read(trial, {}) == value for trial in self.complete)
            for axis, value in self.active(encoded)
            if axis.key in parents
        )

    def repeatable(self) -> list[FrozenTrial]:
        """The complete trials that could be run again."""
        return [trial for trial in self.complete if all(axis.offers(trial) for axis in self.axes)]

    def trial_at(self, encoded: Mapping[str, Any], trials: Sequence[FrozenTrial]) -> FrozenTrial:
        """Returns the one of the trials that the server means, although it may have tidied a step's last digit."""

        def differences(trial: FrozenTrial) -> int:
            pairs = ((axis.read(trial, {}), value) for axis, value in self.active(encoded))
            return sum(a != b and (isinstance(a, str) or not math.isclose(a, b)) for a, b in pairs)

        return min(trials, key=differences)
