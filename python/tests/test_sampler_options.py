import optuna
import pytest

import kgopt
from kgopt._server import server
from kgopt.optuna import KGSampler, recommend


def line(trial):
    return trial.suggest_float("x", 0, 1)


def tried(study, trials):
    study.optimize(line, trials)
    return [trial.params["x"] for trial in study.trials[-trials:]]


def test_constraints_func_and_n_startup_trials_work_as_in_optuna():
    sampler = KGSampler(seed=1, n_startup_trials=6, constraints_func=lambda trial: [0.4 - trial.params["x"]])
    study = optuna.create_study(sampler=sampler)
    assert sorted(int(6 * x) for x in tried(study, 12)[:6]) == list(range(6))
    assert recommend(study).params["x"] == pytest.approx(0.4, abs=0.03) and study.best_value >= 0.4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"deterministic_objective": True}, "use noise=0"),
        ({"multivariate": True}, 'no option "multivariate".*initial_points'),
        ({"rules": ["a + b <= 1"]}, "set_constraint"),
        ({"method": "best"}, "one-shot-hybrid"),
        ({"seed": 1.5}, "seed cannot be 1.5"),
        ({"n_startup_trials": 3, "initial_points": 4}, "takes the place"),
        ({"constraints_func": [0]}, "no function"),
    ],
)
def test_a_wrong_option_fails_in_the_constructor(options, cause):
    with pytest.raises(kgopt.InvalidError, match=cause):
        KGSampler(**options)


def test_options_that_do_not_suit_the_study_fail_before_a_trial_is_paid_for():
    study = optuna.create_study(directions=["minimize"] * 5, sampler=KGSampler())
    with pytest.raises(kgopt.InvalidError, match="5 objectives"):
        study.optimize(lambda trial: line(trial) and pytest.fail("it ran"), 1)


def test_an_error_names_the_users_parameter():
    study = optuna.create_study(sampler=KGSampler())
    with pytest.raises(kgopt.InvalidError, match="'width'"):
        study.optimize(lambda trial: trial.suggest_float("width", -1.7e308, 1.7e308), 2)


def test_trials_left_running_without_parameters_are_ignored(monkeypatch):
    clean, littered = (optuna.create_study(sampler=KGSampler(seed=1)) for _ in range(2))
    assert tried(clean, 5) == tried(littered, 5)
    for _ in range(8):
        littered.ask()
    assert tried(clean, 2) == tried(littered, 2)
    for _ in range(8):  # as by another process, which only a later result shows to be gone
        littered._storage.create_new_trial(littered._study_id)
    tried(littered, 1)
    counts, call = [], server.call
    monkeypatch.setattr(server, "call", lambda *a, **more: counts.append(more["count"]) or call(*a, **more))
    tried(littered, 2)
    assert counts == [1, 1]


@pytest.mark.parametrize("form", [lambda v: max(0, v), lambda v: float(v > 0)], ids=["clipped", "flag"])
def test_a_constraint_without_a_sign(form):
    def objective(trial):
        x, y = (trial.suggest_float(name, 0, 1) for name in "xy")
        trial.set_constraint("outside", form((x - 0.6) ** 2 + (y - 0.6) ** 2 - 0.35**2))
        return x + y

    regrets = []
    for seed in range(3):
        study = optuna.create_study(sampler=KGSampler(seed=seed))
        study.optimize(objective, 35)
        regrets.append(study.best_value - (1.2 - 0.35 * 2**0.5))
    assert sorted(regrets)[1] < 0.04  # random search leaves 0.09


@pytest.mark.parametrize(
    ("options", "holds"),
    [
        ({"rules": ["p0 >= 0.4"]}, lambda x: x >= 0.4),
        ({"candidates": [{"p0": i / 8} for i in range(9)]}, lambda x: (8 * x).is_integer()),
        ({"fidelity": "p0"}, lambda x: 0 <= x <= 1),
        ({"constraints": ["z <= 1"]}, lambda x: 0 <= x <= 1),
        ({"noise_name": "sd", "noise": 0.1}, lambda x: 0 <= x <= 1),
    ],
)
def test_an_option_that_ran_in_release_7104eba_still_does(options, holds):
    with pytest.warns(UserWarning, match="KGSampler's option"):
        sampler = KGSampler(seed=1, cost=None, **options)
    assert all(map(holds, tried(optuna.create_study(sampler=sampler), 6)))
