"""The Knowledge Gradient as an Optuna sampler: `optuna.create_study(sampler=KGSampler())`."""

import json
import math
import os
import secrets
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from ._errors import ExhaustedError, NoDataError
from ._optuna_space import Numeric, TrialSpace, centre, latest_distributions
from ._results import Prediction, prediction
from ._server import encode, server

__all__ = ["KGSampler", "front", "recommend"]

# A running trial shows only the parameters suggested so far, so its whole proposal is kept in its system attributes.
# Some storages limit their length.
_PROPOSAL, _PART = "kgopt:proposal", 1000
# The most trials that are taken to be asking at the same moment, in other processes.
_MOST_ASKING = 8
# What an infinite constraint counts as.
_HUGE = 1e300

# Threads take turns, so that each sees the proposal of the one before.
_turn = threading.Lock()


def _renew_lock() -> None:
    global _turn
    _turn = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class KGSampler(BaseSampler):
    """Suggests where an evaluation is expected to improve the final choice the most.

    That is seldom the best point, so read the answer from `recommend`. `thresholds` has, for each of several
    objectives, the worst value worth having or None. Further options are the keys of a study in docs/serve.md that do
    not name a parameter or a value, such as `noise=0`, `plain`, `initial_points` and `threads`.
    """

    def __init__(
        self, *, seed: int | None = None, thresholds: Sequence[float | None] | None = None, **options: Any
    ) -> None:
        self._options = {**options, "seed": secrets.randbits(32) if seed is None else seed}
        self._thresholds = dict(enumerate(thresholds or ()))
        self._independent = RandomSampler(seed=seed)
        # Finished trials as JSON, for as long as the study's definition stays the same.
        self._encoded: tuple[str, dict[Any, str]] = ("", {})

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_encoded": ("", {})}

    def reseed_rng(self) -> None:
        # The search keeps its seed: all workers fill one design, and are kept apart by what is pending.
        self._independent.reseed_rng()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return _search_space(study.get_trials(deepcopy=False))

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with _turn:
            trials = study.get_trials(deepcopy=False)
            space, definition, lines = self._describe(study, trials, search_space)
            pending, asking = [], 0
            for other in trials:
                if other.state == TrialState.RUNNING and other.number != trial.number:
                    if other.params or f"{_PROPOSAL}:0" in other.system_attrs:
                        pending.append(space.encode(_proposal(other, search_space) | other.params))
                    elif other.number < trial.number:
                        asking += 1
            try:
                # Trials that are asking elsewhere will take the first points of this same batch.
                reply = server.call("ask", definition, lines, pending=pending, count=1 + min(asking, _MOST_ASKING))
            except ExhaustedError:
                return {}
            params = space.decode(reply[-1]["params"])
            text = encode({name: search_space[name].to_internal_repr(value) for name, value in params.items()})
            for part in reversed(range(math.ceil(len(text) / _PART))):  # part 0 tells a reader that all are there
                study._storage.set_trial_system_attr(
                    trial._trial_id, f"{_PROPOSAL}:{part}", text[part * _PART : (part + 1) * _PART]
                )
        return params

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Serves a parameter that no trial has had yet. As in the library, the first trial is at the centre."""
        if trial.number == 0 and isinstance(param_distribution, Numeric) and not self._options.get("plain"):
            return centre(param_distribution)
        return self._independent.sample_independent(study, trial, param_name, param_distribution)

    def _describe(
        self, study: Study, trials: Sequence[FrozenTrial], distributions: Mapping[str, BaseDistribution]
    ) -> tuple[TrialSpace, str, list[str]]:
        """Returns the space, and the study and its finished trials as the server takes them."""
        complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
        space = TrialSpace(distributions, complete)
        constrained = _has_constraints(set[str]().union(*(trial.system_attrs for trial in complete)))
        names = sorted({name for trial in complete for name in _constraints(trial)}) if constrained else []
        definition = encode(
            {
                **self._options,
                "params": space.params,
                "objectives": [
                    {"name": f"o{i}", "goal": direction.name.lower(), "threshold": self._thresholds.get(i)}
                    for i, direction in enumerate(study.directions)
                ],
                "constraints": [f"c{i} <= 0" for i in range(len(names))],
            }
        )
        key = encode([definition, list(distributions), names])
        if self._encoded[0] != key:
            self._encoded = (key, {})
        encoded, lines = self._encoded[1], []
        poor = _poor_value(study, complete) if TrialState.PRUNED in {trial.state for trial in trials} else None
        for trial in trials:
            identity = (study.study_name, trial.number, trial.datetime_complete)
            if identity in encoded:
                lines.append(encoded[identity])
            elif trial.state == TrialState.PRUNED and trial.params:
                lines.append(encode({"params": space.encode(trial.params), "values": {"o0": poor}}))
            elif trial.state.is_finished() and trial.params:
                encoded[identity] = encode({"params": space.encode(trial.params), "values": _values(trial, names)})
                lines.append(encoded[identity])
        return space, definition, lines


def _search_space(trials: Sequence[FrozenTrial]) -> dict[str, BaseDistribution]:
    return {name: d for name, d in sorted(latest_distributions(trials).items()) if not d.single()}


def _proposal(trial: FrozenTrial, distributions: Mapping[str, BaseDistribution]) -> dict[str, Any]:
    parts: list[str] = []
    while part := trial.system_attrs.get(f"{_PROPOSAL}:{len(parts)}"):
        parts.append(part)
    proposed = json.loads("".join(parts) or "{}")
    return {name: distributions[name].to_external_repr(v) for name, v in proposed.items() if name in distributions}


def _has_constraints(attribute_keys: Iterable[str]) -> bool:
    return any(key.startswith("constraints") for key in attribute_keys)


def _constraints(trial: FrozenTrial) -> dict[str, float]:
    return trial.constraints if _has_constraints(trial.system_attrs) else {}


def _values(trial: FrozenTrial, constraint_names: Sequence[str]) -> dict[str, float | None] | None:
    """None for a trial that failed."""
    if trial.state != TrialState.COMPLETE or not trial.values:
        return None
    values = {f"o{i}": value if math.isfinite(value) else None for i, value in enumerate(trial.values)}
    measured = _constraints(trial)
    return values | {
        f"c{i}": min(max(measured[n], -_HUGE), _HUGE) for i, n in enumerate(constraint_names) if n in measured
    }


def _poor_value(study: Study, complete: Sequence[FrozenTrial]) -> float | None:
    """What a pruned trial counts as: the quartile of the results on the bad side, or without any a failure.

    Left out, it would be suggested again. Its intermediate values may be of another metric, and are not used.
    """
    if len(study.directions) > 1:
        return None
    values = [trial.value for trial in complete if trial.value is not None and math.isfinite(trial.value)]
    values.sort(reverse=study.direction == StudyDirection.MINIMIZE)
    return values[len(values) // 4] if values else None


def recommend(study: Study) -> Prediction:
    """Returns the model's choice, which need not have been tried. Under noise `best_trial` is only the luckiest.

    The study may have used any sampler. With several objectives this is a balanced point of the `front`.
    """
    return _final(study, "recommend")[0]


def front(study: Study, size: int | None = None) -> list[Prediction]:
    """Returns the settings that trade several objectives. Each names them as the study does, or else by number."""
    return _final(study, "front", count=size)


def _final(study: Study, method: str, **arguments: object) -> list[Prediction]:
    sampler = study.sampler if isinstance(study.sampler, KGSampler) else KGSampler(seed=0)
    trials = study.get_trials(deepcopy=False)
    if not (distributions := _search_space(trials)):
        raise NoDataError("no trial has a parameter with more than one value")
    with _turn:
        space, definition, lines = sampler._describe(study, trials, distributions)
    replies = server.call(method, definition, lines, **arguments)
    fixed = {name: value for trial in trials for name, value in trial.params.items() if name not in distributions}
    names = {f"o{i}": name for i, name in enumerate(study.metric_names or map(str, range(len(study.directions))))}
    replies = replies if isinstance(replies, list) else [replies]
    return [prediction(reply, fixed | space.decode(reply["params"]), names) for reply in replies]
