import json
import math
import pickle

import optuna
import pytest
from optuna.trial import TrialState

import kgopt
from kgopt.optuna import KGSampler, front, recommend


def bowl(trial):
    return (trial.suggest_float("x", -1, 1) - 0.3) ** 2 + math.log10(
        trial.suggest_float("y", 1e-4, 1, log=True) * 1e3
    ) ** 2


def run(objective, trials, directions=("minimize",), **more):
    study = optuna.create_study(directions=list(directions), sampler=KGSampler(seed=1))
    study.optimize(objective, trials, **more)
    return study


def test_it_recommends_what_the_library_does_on_the_same_trials():
    study = run(bowl, 20)
    space = {"x": (-1.0, 1.0), "y": kgopt.Real(1e-4, 1, log=True)}
    own = kgopt.Study(space, minimize="v", seed=1, data=[{**t.params, "v": t.value} for t in study.trials])
    assert recommend(study).params == own.recommend().params == pytest.approx({"x": 0.3, "y": 1e-3}, rel=0.2)


def test_no_proposal_is_replaced_by_a_random_value(monkeypatch):
    def objective(trial):
        steps = trial.suggest_float("a", 0.1, 2.2, step=0.3) + trial.suggest_int("b", -7, 8, step=5)
        fine = trial.suggest_float("c", 1 / 3, 7 / 3, step=1 / 3) + trial.suggest_int("d", 0, 10**15) / 1e15
        other = trial.suggest_categorical("e", [None, 1, 1.5, "1", math.nan])
        return (
            steps
            + fine
            + trial.suggest_int("f", 1, 10**6, log=True) / 1e6
            + (other is None)
            + trial.suggest_int("g", 2, 2)
        )

    study = run(objective, 1)
    monkeypatch.setattr(study.sampler, "sample_independent", None)
    study.optimize(objective, 22)
    assert {name: recommend(study).params[name] for name in "abg"} == {"a": 0.1, "b": -7, "g": 2}


def test_it_learns_a_conditional_space():
    def objective(trial):
        if trial.suggest_categorical("model", ["tree", "net"]) == "tree":
            return 1 + trial.suggest_float("depth", 0, 1)
        layers = trial.suggest_int("layers", 1, 3)
        return sum((trial.suggest_float(f"width{i}", 0, 1) - 0.7) ** 2 for i in range(layers)) + abs(layers - 2) / 2

    best = recommend(run(objective, 45))
    assert best.params == pytest.approx({"model": "net", "layers": 2, "width0": 0.7, "width1": 0.7}, abs=0.15)


@pytest.mark.parametrize("ending", [optuna.TrialPruned, RuntimeError, None], ids=["pruned", "failed", "infinite"])
def test_it_leaves_where_trials_give_no_result(ending):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        if x < 0.4 and ending:
            raise ending
        return math.inf if x < 0.4 else (x - 0.6) ** 2

    study = run(objective, 25, catch=RuntimeError)
    assert sum(trial.params["x"] < 0.4 for trial in study.trials) <= 8
    assert recommend(study).params["x"] == pytest.approx(0.6, abs=0.03)


def test_it_works_in_the_brackets_of_hyperband():
    def objective(trial):
        value = bowl(trial)
        for step in range(4):
            trial.report(value + 1 / (step + 1), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study = optuna.create_study(study_name="s", sampler=KGSampler(seed=1), pruner=optuna.pruners.HyperbandPruner(1, 4))
    study.optimize(objective, 30)
    assert study.get_trials(states=[TrialState.PRUNED]) and study.best_value < 0.5


def test_constraints_and_several_objectives():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        trial.set_constraint("limit", x - 0.7)
        return x, x**2

    study = run(objective, 14, ["maximize", "minimize"])
    xs = [p.params["x"] for p in front(study, 6)]
    assert len(xs) == 6 and 0.6 < max(xs) < 0.71 and min(xs) < 0.3


def test_running_trials_keep_their_whole_proposals_apart():
    study = run(bowl, 12)
    running = [study.ask() for _ in range(4)]
    for trial in running:
        trial.suggest_float("x", -1, 1)
    proposals = [json.loads(t.system_attrs["kgopt:proposal:0"]) for t in study.get_trials(states=[TrialState.RUNNING])]
    assert len({(round(p["x"], 3), round(math.log(p["y"]), 3)) for p in proposals}) == 4
    assert [t.suggest_float("y", 1e-4, 1, log=True) for t in running] == [p["y"] for p in proposals]


def test_threads_share_one_sampler():
    study = run(bowl, 24, n_jobs=4)
    assert len({tuple(trial.params.values()) for trial in study.trials}) >= 20 and study.best_value < 0.1


def test_a_pickled_study_goes_on_as_the_original():
    study = run(bowl, 8)
    copy = pickle.loads(pickle.dumps(study))
    for one in study, copy:
        one.optimize(bowl, 3)
    assert [trial.params for trial in copy.trials] == [trial.params for trial in study.trials]
