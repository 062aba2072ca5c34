"""Earlier Optuna studies, as campaigns in the terms of the present one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ._errors import InvalidError, warn
from ._optuna_axes import Axis, Numeric, PositionAxis, holds
from ._optuna_model import HUGE, Model, constraints_of


@dataclass(frozen=True)
class Campaign:
    """A study's finished trials as they were when the sampler was made. Unlike a study, it can always be pickled."""

    name: str
    directions: list[StudyDirection]
    trials: list[FrozenTrial]

    def best_value(self, name: str, distribution: BaseDistribution) -> list[Any]:
        """The parameter's value in the best feasible trial that had one within the distribution, if any did."""
        sign = -1 if self.directions[0] == StudyDirection.MAXIMIZE else 1
        fitting = [
            trial
            for trial in self.trials
            if trial.values and name in trial.params and fits(distribution, trial.params[name])
            if math.isfinite(trial.values[0]) and max(constraints_of(trial).values(), default=0) <= 0
        ]
        return [min(fitting, key=lambda trial: sign * trial.values[0]).params[name]] if fitting else []


def fits(distribution: BaseDistribution, value: Any) -> bool:
    try:
        return holds(distribution, value)
    except (TypeError, ValueError):
        return False


def campaigns_of(studies: Study | Sequence[Study]) -> list[Campaign]:
    campaigns: list[Campaign] = []
    for study in studies if isinstance(studies, list | tuple) else [studies]:
        if not isinstance(study, Study):
            raise InvalidError(f"earlier has {study!r:.100}, which is no Optuna study")
        trials = study.get_trials(states=(TrialState.COMPLETE, TrialState.FAIL))
        if not any(trial.values and math.isfinite(trial.values[0]) for trial in trials):
            raise InvalidError(f"the earlier study {study.study_name!r} has no completed trial")
        # Studies in different storages may share a name.
        campaigns.append(Campaign(f"{study.study_name} ({len(campaigns)})", list(study.directions), trials))
    return campaigns


def check_directions(campaigns: Sequence[Campaign], study: Study) -> None:
    for c in campaigns:
        if len(c.directions) != len(study.directions):
            raise InvalidError(
                f"the earlier study {c.name} has {len(c.directions)} objectives, and this one {len(study.directions)}"
            )


def encode_campaigns(campaigns: Sequence[Campaign], study: Study, model: Model) -> list[dict[str, Any]]:
    """One that shares no parameter is left out, since the space may yet grow."""
    check_directions(campaigns, study)
    encoded = []
    for c in campaigns:
        signs = [1 if a == b else -1 for a, b in zip(c.directions, study.directions, strict=True)]
        trials = [
            {"params": params, "values": values_of(trial, signs, model.constraints)}
            for trial in c.trials
            if (params := params_of(trial, model.space.axes))
        ]
        if any(trial["values"] for trial in trials):
            encoded.append({"name": c.name, "trials": trials})
        else:
            warn(f"the earlier study {c.name} shares no parameter with this one, and is not used")
    return encoded


def params_of(trial: FrozenTrial, axes: Sequence[Axis]) -> dict[str, Any]:
    """Leaves out a number where there are now choices, and the reverse."""
    params = {}
    for axis in axes:
        if axis.name not in trial.params:
            continue
        then, value = trial.distributions[axis.name], trial.params[axis.name]
        if isinstance(axis.distribution, CategoricalDistribution):
            if fits(axis.distribution, value):
                params[axis.key] = axis.encode(value)
        elif isinstance(axis, PositionAxis):
            if isinstance(then, Numeric):
                params[axis.key] = axis.read(trial, {})
        elif type(value) in (int, float) and math.isfinite(value) and (value > 0 or not axis.domain().get("log")):
            params[axis.key] = value
    return params


def values_of(trial: FrozenTrial, signs: Sequence[int], constraints: Sequence[str]) -> dict[str, float]:
    """Empty for a failure. An objective that went the other way is turned over."""
    if not trial.values or not all(map(math.isfinite, trial.values)):
        return {}
    values = {f"o{i}": sign * value for i, (sign, value) in enumerate(zip(signs, trial.values, strict=True))}
    measured = constraints_of(trial)
    return values | {f"c{i}": min(max(measured[n], -HUGE), HUGE) for i, n in enumerate(constraints) if n in measured}
