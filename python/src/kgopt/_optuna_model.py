"""An Optuna study as the server takes it."""

import math
import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Any

from optuna import Study
from optuna.samplers import PartialFixedSampler
from optuna.trial import FrozenTrial, TrialState

from ._errors import InvalidError
from ._optuna_space import TrialSpace
from ._server import encode, server

# What an infinite constraint counts as.
HUGE = 1e300

# Finished trials as JSON, under a key that changes whenever they would be written otherwise.
Cache = tuple[str, dict[Any, str]]


def all_trials(study: Study) -> list[FrozenTrial]:
    """Under HyperbandPruner, `get_trials` shows a sampler one bracket alone."""
    return study._get_trials(deepcopy=False)


def constraints_of(trial: FrozenTrial) -> dict[str, float]:
    return trial.constraints if any(key.startswith("constraints") for key in trial.system_attrs) else {}


def objectives(study: Study, thresholds: Mapping[int, float | None]) -> list[dict[str, Any]]:
    return [
        {"name": f"o{i}", "goal": direction.name.lower(), "threshold": thresholds.get(i)}
        for i, direction in enumerate(study.directions)
    ]


def stop_of(trial: FrozenTrial) -> int | None:
    """The step at which the trial was pruned, unless it had reported nothing or had diverged."""
    step = trial.last_step if trial.state == TrialState.PRUNED else None
    return step if step is not None and math.isfinite(trial.intermediate_values[step]) else None


def reports(trial: FrozenTrial, stops: Sequence[float]) -> list[dict[str, float]]:
    """The trial's latest report by each of the steps. The server needs no others, and there may be thousands."""
    steps = sorted(step for step, value in trial.intermediate_values.items() if math.isfinite(value))
    counts = sorted({bisect_right(steps, stop) for stop in stops} - {0})
    return [{"step": steps[n - 1], "value": trial.intermediate_values[steps[n - 1]]} for n in counts]


class Model:
    """The space, and the finished trials in its terms."""

    def __init__(self, study: Study, options: Mapping[str, Any], thresholds: Mapping[int, Any], cache: Cache) -> None:
        self.trials = all_trials(study)
        fixed = study.sampler._fixed_params if isinstance(study.sampler, PartialFixedSampler) else {}
        self.space = TrialSpace(self.trials, study.directions[0], fixed)
        self.constraints = sorted({name for trial in self.space.complete for name in constraints_of(trial)})
        self.definition = {
            **options,
            "params": [axis.definition() for axis in self.space.axes],
            "objectives": objectives(study, thresholds),
            "constraints": [f"c{i} <= 0" for i in range(len(self.constraints))],
        }
        self.stops = sorted({step for step in map(stop_of, self.trials) if step is not None})
        forms = [(axis.name, type(axis).__name__) for axis in self.space.axes]
        key = encode([self.definition, forms, self.constraints, self.stops])
        self.cache = cache if cache[0] == key else (key, {})
        self.lines = [self.line(study, trial) for trial in self.trials if trial.state.is_finished() and trial.params]

    def line(self, study: Study, trial: FrozenTrial) -> str:
        identity, lines = (study.study_name, trial.number, trial.datetime_complete), self.cache[1]
        if identity not in lines:
            lines[identity] = encode({"params": self.space.encode(trial), **self.outcome(trial)})
        return lines[identity]

    def outcome(self, trial: FrozenTrial) -> dict[str, Any]:
        """Empty for a trial that gave nothing."""
        outcome: dict[str, Any]
        if (stop := stop_of(trial)) is not None:
            outcome = {"values": {}, "stopped": True, "reports": reports(trial, [stop])}
        elif trial.state == TrialState.COMPLETE and trial.values:
            outcome = {"values": {f"o{i}": v if math.isfinite(v) else None for i, v in enumerate(trial.values)}}
            if self.stops:
                outcome["reports"] = reports(trial, [*self.stops, math.inf])
        else:
            return {}
        measured = constraints_of(trial)
        for i, name in enumerate(self.constraints):
            if name in measured:
                outcome["values"][f"c{i}"] = min(max(measured[name], -HUGE), HUGE)
        return outcome

    def call(self, method: str, among: Sequence[FrozenTrial] = (), **arguments: object) -> Any:
        """If trials are given, the answer is among their points."""
        candidates = {"candidates": [self.space.encode(trial) for trial in among]} if among else {}
        try:
            return server.call(method, encode(self.definition | candidates), self.lines, **arguments)
        except InvalidError as error:
            names = {axis.key: repr(axis.name) for axis in self.space.axes}
            names |= {f"c{i}": repr(name) for i, name in enumerate(self.constraints)}
            raise InvalidError(in_users_names(str(error), names)) from None


def in_users_names(message: str, names: Mapping[str, str]) -> str:
    """An objective goes by its number."""
    return re.sub(r'"?\b([pco])(\d+)\b"?', lambda m: names.get(m[1] + m[2], m[2] if m[1] == "o" else m[0]), message)
