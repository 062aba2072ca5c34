import random
import statistics

import optuna
import pytest
from optuna.pruners import HyperbandPruner, MedianPruner, NopPruner
from optuna.trial import TrialState

import kgopt
from kgopt.optuna import KGSampler, recommend


def bowl(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.7) ** 2


def tune(pruner, trials, seed, metric=lambda value: value, direction="minimize", lasting=False):
    rng, sign = random.Random(seed), 1 if direction == "minimize" else -1

    def objective(trial):
        true = bowl({name: trial.suggest_float(name, 0, 1) for name in "xy"})
        luck = rng.gauss(0, 0.02)
        for step in range(9):
            value = true + 0.3 * (8 - step) / 8 + (luck if lasting else rng.gauss(0, 0.02))
            trial.report(sign * metric(value), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return sign * value

    study = optuna.create_study(study_name="s", direction=direction, sampler=KGSampler(seed=seed), pruner=pruner)
    study.optimize(objective, trials)
    return study


@pytest.mark.parametrize(
    ("metric", "direction"),
    [(lambda v: v, "minimize"), (lambda v: v, "maximize"), (lambda v: 1000 * v - 5000, "minimize")],
    ids=["minimize", "maximize", "another metric"],
)
def test_a_pruned_trial_is_no_measurement(metric, direction):
    held, regrets = 0, []
    for seed in range(4):
        study = tune(MedianPruner(), 35, seed, metric, direction)
        assert len(study.get_trials(states=[TrialState.PRUNED])) >= 5
        best = recommend(study)
        regrets.append(bowl(best.params))
        held += best.low <= regrets[-1] * (1 if direction == "minimize" else -1) <= best.high
        assert 0.005 < best.high - best.low < 0.2
    assert held >= 3 and statistics.median(regrets) < 0.01


@pytest.mark.parametrize("lasting", [False, True], ids=["noise in each step", "the luck of a seed"])
def test_a_long_study_stays_near_the_best_and_allows_for_who_survived(lasting):
    held, late = 0, []
    for seed in range(4):
        study = tune(MedianPruner(), 60, seed, lasting=lasting)
        late += [bowl(trial.params) for trial in study.trials[35:]]
        best = recommend(study)
        held += best.low <= bowl(best.params) <= best.high
    assert held >= 3 and statistics.median(late) < 0.02  # at random it is 0.21


def test_hyperbands_brackets_repeat_no_trial():
    study = tune(HyperbandPruner(1, 9), 40, 1)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 40


def test_it_leaves_where_trials_look_good_and_never_finish():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        trial.report(x, 0)
        if x < 0.4:
            raise optuna.TrialPruned
        trial.report(x, 9)
        return x

    study = optuna.create_study(sampler=KGSampler(seed=1))
    study.optimize(objective, 30)
    assert len(study.get_trials(states=[TrialState.COMPLETE])) >= 15 and study.best_value < 0.45


def test_reports_alone_give_no_recommendation():
    study = tune(optuna.pruners.ThresholdPruner(upper=-1), 10, 1)
    with pytest.raises(kgopt.NoDataError):
        recommend(study)


def test_reports_change_nothing_until_a_trial_is_pruned():
    study = tune(NopPruner(), 10, 1)
    rows = [{**trial.params, "v": trial.value} for trial in study.trials]
    own = kgopt.Study({"x": (0.0, 1.0), "y": (0.0, 1.0)}, minimize="v", seed=1, data=rows).recommend()
    assert (recommend(study).params, recommend(study).high) == (own.params, own.high)
