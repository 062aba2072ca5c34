"""The samples were made by release 7104eba."""

import pickle
from pathlib import Path

import optuna
import pytest

from kgopt.optuna import KGSampler


def load(name):
    return pickle.loads((Path(__file__).with_name("pickles") / f"{name}-7104eba.pickle").read_bytes())


def test_an_old_study_goes_on(tmp_path):
    study = load("study")
    assert "trials: 13, failed: 1, pending: 1" in repr(study)
    study.tell(study.pending[0], {"y": None, "why": "spilt"})
    study.to_csv(tmp_path / "old.csv")
    assert [trial.extras for trial in study.trials] == [{}] * 13 + [{"why": "spilt"}] and not study.pending
    assert study.recommend().params["x"] == pytest.approx(0.3, abs=0.15) and "x" in study.ask()


def test_an_old_sampler_keeps_its_options():
    def values(sampler):
        study = optuna.create_study(sampler=sampler)
        study.optimize(lambda trial: (trial.suggest_float("x", 0, 1) - 0.3) ** 2, 7)
        return [trial.params["x"] for trial in study.trials]

    assert values(load("sampler")) == values(KGSampler(seed=5, restarts=3))
