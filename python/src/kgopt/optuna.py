"""The Knowledge Gradient as an Optuna sampler: `optuna.create_study(sampler=KGSampler())`."""

from . import _optuna_version  # noqa: F401

# isort: split
import math
import os
import re
import secrets
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, PartialFixedSampler, RandomSampler
from optuna.trial import FrozenTrial, TrialState

from ._errors import ExhaustedError, InvalidError, NoDataError, warn
from ._optuna_axes import Numeric, at_position, on_grid
from ._optuna_earlier import campaigns_of, check_directions, encode_campaigns
from ._optuna_model import Cache, Model, all_trials, in_users_names, objectives
from ._optuna_proposals import read_proposal, store_proposal
from ._optuna_space import search_space
from ._results import Prediction, prediction
from ._server import encode, server
from ._table import Table

__all__ = ["KGSampler", "front", "recommend"]

# The most trials that are taken to be asking at the same moment, in other processes.
_MOST_ASKING = 8
# In so many first trials, a random value is as good as any.
_START = 10
# What to use in place of the options of other samplers, and of those of a Study that name a parameter or a value.
_INSTEAD = {
    "deterministic_objective": "noise=0",
    "constraints": "constraints_func, or trial.set_constraint",
    "rules": "a range that depends on the other parameters, or trial.set_constraint",
    "fidelity": "trial.report and a pruner",
    "warn_independent_sampling": "a filter for warnings",
    **dict.fromkeys(["candidates", "cost", "noise_name", "real_at_low", "worth"], "kgopt.Study"),
    **dict.fromkeys(["forbidden", "at_most"], "trial.set_constraint, or kgopt.Study"),
    **dict.fromkeys(["same", "context", "blocks", "descriptors"], "kgopt.Study"),
}
# Of those, the ones that the first release passed on to the server, where a program could make them work.
_ONCE_PASSED_ON = ("rules", "fidelity", "cost", "candidates", "noise_name", "constraints")

# Threads take turns, so that each sees the proposal of the one before.
_turn = threading.Lock()


def _renew_lock() -> None:
    global _turn
    _turn = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def _check_option(name: str, options: Mapping[str, Any]) -> None:
    """Refuses an option that cannot work, and warns of one that does only by the server's names p0, o0 and c0."""
    value = options[name]
    is_empty = value is None or (isinstance(value, str | list | tuple) and not value)
    if name not in _INSTEAD or (name in _ONCE_PASSED_ON and is_empty):
        return
    has_no_effect = name == "constraints" or (name == "noise_name" and options.get("noise") is not None)
    if has_no_effect:
        warn(f"KGSampler's option {name!r} has no effect: use {_INSTEAD[name]}")
    elif name in _ONCE_PASSED_ON and re.search(r"\b[pco]_?\d+\b", str(value), re.IGNORECASE):
        warn(f"KGSampler's option {name!r} goes by names that change with the space: use {_INSTEAD[name]}")
    else:
        raise InvalidError(f"KGSampler has no option {name!r}: use {_INSTEAD[name]}")


class KGSampler(BaseSampler):
    """Suggests where an evaluation is expected to improve the final choice the most.

    That is seldom the best point, so read the answer from `recommend`. `thresholds` has, for each of several
    objectives, the worst value worth having or None. `n_startup_trials` and `constraints_func` are as in Optuna's own
    samplers. `earlier` has studies of related problems, whose finished trials inform this one as far as its own results
    bear them out. Further options are the keys of a study in docs/serve.md that do not name a parameter or a value,
    such as `noise=0`, `plain` and `threads`.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        thresholds: Sequence[float | None] | None = None,
        n_startup_trials: int | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        earlier: Study | Sequence[Study] = (),
        **options: Any,
    ) -> None:
        for name in options:
            _check_option(name, options)
        if n_startup_trials is not None:
            if "initial_points" in options or not isinstance(n_startup_trials, int) or n_startup_trials < 0:
                raise InvalidError("n_startup_trials must be a count, and takes the place of initial_points")
            options["initial_points"] = max(n_startup_trials, 1)  # 0 would be the default
        if constraints_func is not None and not callable(constraints_func):
            raise InvalidError(f"constraints_func is {constraints_func!r}, which is no function")
        self._options = {**options, "seed": secrets.randbits(32) if seed is None else seed}
        self._thresholds = dict(enumerate(thresholds or ()))
        self._constraints_func = constraints_func
        self._earlier = campaigns_of(earlier)
        self._check([{"name": "o0", "goal": "minimize"}])
        self._independent = RandomSampler(seed=seed)
        self._encoded: Cache = ("", {})
        self._own: set[tuple[str, int]] = set()  # the unfinished trials that this process has begun

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_encoded": ("", {}), "_own": set()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_constraints_func": None, "_own": set(), "_earlier": []} | state)

    def _check(self, goals: list[dict[str, Any]]) -> None:
        """Has the server judge the options on a stand-in for the space, before any trial is paid for."""
        given = self._options.get("hyperparameters")
        count = len(given.get("lengthscales") or [None]) if isinstance(given, Mapping) else 1
        params = [{"name": f"p{i}", "type": "real", "low": 0, "high": 1} for i in range(count)]
        options = {name: value for name, value in self._options.items() if name not in _ONCE_PASSED_ON}
        try:
            server.call("status", encode({**options, "params": params, "objectives": goals}), [])
        except InvalidError as error:
            raise InvalidError(f"KGSampler: {in_users_names(str(error), {})}") from None

    def reseed_rng(self) -> None:
        # The search keeps its seed: all workers fill one design, and are kept apart by what is pending.
        self._independent.reseed_rng()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._own.add((study.study_name, trial.number))

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        self._own.discard((study.study_name, trial.number))
        if self._constraints_func is None or state not in (TrialState.COMPLETE, TrialState.PRUNED):
            return
        constraints = tuple(float(value) for value in self._constraints_func(trial))
        if any(map(math.isnan, constraints)):
            raise InvalidError(f"constraints_func gave {constraints} for trial {trial.number}, and none may be NaN")
        study._storage.set_trial_system_attr(trial._trial_id, "constraints", constraints)  # where Optuna looks

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        if not (found := search_space(all_trials(study))):
            self._check(objectives(study, self._thresholds))
            check_directions(self._earlier, study)
        return found

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with _turn:
            model = self._model(study)
            if not model.space.axes:
                return {}
            pending, asking = self._under_way(study, trial, model)
            try:
                # Trials that are asking elsewhere will take the first points of this same batch.
                point = model.call("ask", pending=pending, count=1 + min(asking, _MOST_ASKING))[-1]["params"]
            except ExhaustedError:
                return {}
            store_proposal(study, trial, model.space.proposal(point))
        return {name: value for name, value in model.space.decode(point).items() if name in search_space}

    def _under_way(self, study: Study, trial: FrozenTrial, model: Model) -> tuple[list[dict[str, Any]], int]:
        """Returns the points of the other running trials, and how many earlier ones are still asking for theirs."""
        pending, asking = [], 0
        for other in model.trials:
            if other.state.is_finished():
                asking = 0  # an earlier trial that has no point by now was abandoned
            elif other.state == TrialState.RUNNING and other.number != trial.number:
                if (proposal := read_proposal(other.system_attrs)) or other.params:
                    pending.append(model.space.encode(other, proposal))
                elif other.number < trial.number and (study.study_name, other.number) not in self._own:
                    asking += 1
        return pending, asking

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Serves a parameter whose range was not known beforehand, or that the model lacks."""
        if trial.number == 0:  # There is no space yet, and so no model.
            for campaign in self._earlier:
                for value in campaign.best_value(param_name, param_distribution):
                    return value
        if isinstance(param_distribution, Numeric):
            proposed = read_proposal(study._storage.get_trial_system_attrs(trial._trial_id)).get(param_name)
            if isinstance(proposed, dict):
                return at_position(param_distribution, proposed["position"])
            if proposed is not None:
                return on_grid(param_distribution, proposed)
            if trial.number == 0 and not self._options.get("plain"):  # as in the library
                return at_position(param_distribution, 0.5)
        if trial.number >= _START and any(other.state.is_finished() for other in all_trials(study)):
            warn(
                f"KGSampler draws {param_name!r} at random: it is new under these choices, or the model has no room "
                "for it, or every point has been tried"
            )
        return self._independent.sample_independent(study, trial, param_name, param_distribution)

    def _model(self, study: Study) -> Model:
        model = Model(study, self._options, self._thresholds, self._encoded)
        self._encoded = model.cache
        if self._earlier:
            model.definition["earlier"] = encode_campaigns(self._earlier, study, model)
        return model


def recommend(study: Study) -> Prediction:
    """Returns the model's choice, which need not have been tried. Under noise `best_trial` is only the luckiest.

    The study may have used any sampler. With several objectives this is a balanced point of the `front`.
    """
    return _final(study, "recommend")[0]


def front(study: Study, size: int | None = None) -> Table[Prediction]:
    """Returns the settings that trade several objectives. Each names them as the study does, or else by number."""
    return Table(_final(study, "front", count=size))


def _final(study: Study, method: str, **arguments: object) -> list[Prediction]:
    """Where the trials leave it open which points the objective can be given, the answer is among those it was."""
    sampler = study.sampler._base_sampler if isinstance(study.sampler, PartialFixedSampler) else study.sampler
    sampler = sampler if isinstance(sampler, KGSampler) else KGSampler(seed=0)
    with _turn:
        model = sampler._model(study)
    space = model.space
    if not search_space(model.trials) or not space.axes:
        raise NoDataError("no trial has a parameter with more than one value")
    names = {f"o{i}": name for i, name in enumerate(study.metric_names or map(str, range(len(study.directions))))}

    def replies(among: Sequence[FrozenTrial]) -> list[Any]:
        reply = model.call(method, among, **arguments)
        return reply if isinstance(reply, list) else [reply]

    free = replies([]) if space.is_exact else []
    if free and all(space.vouches_for(reply["params"]) for reply in free):
        return [prediction(reply, space.decode(reply["params"]), names) for reply in free]
    if not (tried := space.repeatable()):
        raise NoDataError("no trial has completed within the present ranges")
    return [prediction(r, dict(space.trial_at(r["params"], tried).params), names) for r in replies(tried)]
