"""Spaces that change from trial to trial, or from run to run."""

import math
import warnings

import optuna
import pytest
from optuna.samplers import PartialFixedSampler, RandomSampler

from kgopt.optuna import KGSampler, recommend


@pytest.fixture
def drawn(monkeypatch):
    """The numbers of the trials that have had a random value."""
    numbers, draw = set(), RandomSampler.sample_independent

    def counted(self, study, trial, *rest):
        numbers.add(trial.number)
        return draw(self, study, trial, *rest)

    monkeypatch.setattr(RandomSampler, "sample_independent", counted)
    return numbers


def run(objective, trials, seed=1):
    study = optuna.create_study(sampler=KGSampler(seed=seed))
    study.optimize(objective, trials)
    return study


def truth(objective, params):
    """Fails unless the objective asks for just these parameters, in ranges that hold them."""
    trial = optuna.trial.FixedTrial(params)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        value = objective(trial)
    assert trial.params == params
    return value


def by_choice(trial):
    if trial.suggest_categorical("opt", ["adam", "sgd"]) == "adam":
        return (math.log10(trial.suggest_float("lr", 1e-5, 1e-3, log=True)) + 4.3) ** 2 + 0.3
    return (math.log10(trial.suggest_float("lr", 1e-2, 1, log=True)) + 0.6) ** 2


def by_choice_with_a_constant(trial):
    top = {"adam": 0, "sgd": 1, "rms": 1}[opt := trial.suggest_categorical("opt", ["adam", "sgd", "rms"])]
    extra = trial.suggest_int("only", 3, 3) if opt == "rms" else 0
    return (trial.suggest_float("momentum", 0, top) - 0.8) ** 2 + extra


def by_number(trial):
    a = trial.suggest_float("a", 0, 1)
    return (a - 0.3) ** 2 + (trial.suggest_float("b", 0, 1 - a) - 0.9) ** 2 - 0.02


def by_curve(trial):
    a = trial.suggest_float("a", 1, 10)
    return (a - 4) ** 2 / 10 + math.log(trial.suggest_float("b", 1 / a, a * a, log=True) / 5) ** 2


def by_count(trial):
    n = trial.suggest_int("n", 1, 12)
    return ((n - 8) ** 2 + (trial.suggest_int("k", 1, n) - 6) ** 2) / 30


def by_threshold(trial):
    a = trial.suggest_float("a", 0, 1)
    return (a - 0.4) ** 2 + (trial.suggest_float("b", 0, 1 if a < 0.5 else 0.2) - 0.7) ** 2


def present_by_threshold(trial):
    a = trial.suggest_float("a", 0, 1)
    return (a - 0.7) ** 2 + ((trial.suggest_float("b", 0, 1) - 0.2) ** 2 if a > 0.5 else 0.3)


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    "objective",
    [by_choice, by_choice_with_a_constant, by_number, by_curve, by_count, by_threshold, present_by_threshold],
)
def test_ranges_that_depend_on_other_parameters(objective, seed, drawn):
    study = optuna.create_study(sampler=KGSampler(seed=seed))
    for _ in range(10):
        study.optimize(objective, 3)
        best = recommend(study)
        value = truth(objective, best.params)
    assert value < 0.05 and best.mean == pytest.approx(value, abs=0.05)
    assert not {number for number in drawn if number >= 10}


def plane(trial, low=0.0, high=1.0):
    return (trial.suggest_float("x", low, high) - 0.1) ** 2 + (trial.suggest_float("y", 0, 1) - 0.6) ** 2


@pytest.mark.parametrize(
    "resumed",
    [
        lambda trial: plane(trial, 0.9, 0.9),
        lambda trial: plane(trial, 0.9, 1.5),
        lambda trial: 0.64 + (trial.suggest_float("y", 0, 1) - 0.6) ** 2,
    ],
    ids=["fixed", "moved", "taken out"],
)
def test_a_range_that_is_edited_on_resuming(resumed, drawn):
    study = run(plane, 16)
    for count in 1, 2, 7:
        study.optimize(resumed, count)
        best = recommend(study)
        assert best.mean == pytest.approx(truth(resumed, best.params), abs=0.1)
    assert best.mean == pytest.approx(0.64, abs=0.03) and not drawn


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_values_that_another_sampler_fixes():
    def objective(trial):
        return plane(trial) + (trial.suggest_categorical("k", ["a", "b"]) == "b")

    study = run(objective, 16)
    study.sampler = PartialFixedSampler({"x": 0.9, "k": "b"}, study.sampler)
    study.optimize(objective, 6)
    best = recommend(study)
    assert best.params == {"x": 0.9, "y": pytest.approx(0.6, abs=0.1), "k": "b"}
    assert best.mean == pytest.approx(1.64, abs=0.03)


def test_a_random_value_after_the_start_warns():
    study = run(plane, 11)
    with pytest.warns(UserWarning, match="draws 'z' at random"):
        study.optimize(lambda trial: plane(trial) + trial.suggest_float("z", 0, 1), 1)


@pytest.mark.filterwarnings("ignore:KGSampler draws")
def test_more_parameters_than_the_model_takes_of_which_few_are_active():
    def objective(trial):
        model = trial.suggest_categorical("model", range(14))
        return model + sum(trial.suggest_float(f"{model}.{i}", 0, 1) for i in range(8)) / 8

    study = optuna.create_study(sampler=KGSampler(seed=1, n_startup_trials=14, restarts=2))
    for model in range(14):
        study.enqueue_trial({"model": model})
    study.optimize(objective, 17)
    assert truth(objective, recommend(study).params) < 1
