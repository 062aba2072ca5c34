"""Slips that must not pass in silence, and how they are worded."""

import itertools
import math
import re

import pytest

import kgopt

LINE = {"x": (0.0, 1.0)}
ROWS = [{"x": i / 15, "value": i, "price": i / 5} for i in range(16)]


@pytest.mark.parametrize("space", [LINE, None, {**LINE, "price": (0.0, 3.0)}])
def test_a_constraint_on_a_misspelt_name_is_an_error(space):
    with pytest.raises(kgopt.InvalidError, match="Price"):
        kgopt.Study(space, maximize="value", constraints="Price <= 1.5", data=ROWS)
    with pytest.raises(kgopt.InvalidError, match='"price" and none for "Price"'):
        kgopt.maximize(lambda p: {"value": 1, "price": 2, "note": ""}, LINE, 9, constraints="Price <= 1.5")


def test_a_constraint_that_was_never_measured_warns():
    study = kgopt.Study(LINE, maximize="y", constraints="c <= 1", data={"x": [0, 0.5, 1], "y": [1, 2, 3]})
    with pytest.warns(UserWarning, match="no trial has a value for 'c'"):
        study.recommend()


def test_further_keys_of_an_outcome_are_kept():
    best = kgopt.minimize(lambda p: {"value": p["x"], "model": [p["x"]], **p}, LINE, 3)
    assert [trial.extras for trial in best.study.trials] == [{"model": [t.params["x"]]} for t in best.study.trials]
    assert repr(best.study) == "<Study: minimize value; over x; trials: 3, failed: 0, pending: 0>"


def test_the_budget_counts_the_data_and_warns_if_that_spends_it():
    with pytest.warns(UserWarning, match="not called.*16/10"):
        kgopt.maximize(pytest.fail, LINE, 10, data=ROWS)
    assert len(kgopt.maximize(lambda p: 15 * p["x"], LINE, 18, data=ROWS).study.trials) == 18


def test_a_run_that_only_fails_stops_early():
    with pytest.raises(kgopt.NoDataError, match="5 times in a row") as caught:
        kgopt.minimize(lambda p: None, LINE, 100)
    assert len(caught.value.study.trials) == 5
    results = itertools.chain([None] * 4, [1, 2], itertools.repeat(math.nan))
    with pytest.warns(UserWarning, match="20 times in a row"):
        assert len(kgopt.minimize(lambda p: next(results), LINE, 100).study.trials) == 26


@pytest.mark.parametrize(
    ("cause", "space", "options"),
    [
        ("no option .*budget", LINE, {"budget": 3}),
        ("seed cannot be -1", LINE, {"seed": -1}),
        ("noise cannot be a text", LINE, {"noise": "low"}),
        ("'noise' is nan", LINE, {"noise": math.nan}),
        ("initial_points is -2", LINE, {"initial_points": -2}),
        ("5 objectives", LINE, {"minimize": list("abcd")}),
        ("cannot go with several objectives", LINE, {"minimize": "z", "hyperparameters": {"lengthscales": [1]}}),
        ("log and step", {"x": kgopt.Real(1, 9, log=True, step=1)}, {}),
        ("no values", {"x": []}, {}),
        ("no number", {"x": kgopt.Real("0", 1)}, {}),
        ("ordered=True", {"k": ["a", "b"], "x": kgopt.Real(0, 1, when={"k": ("a", None)})}, {}),
        ("give a space", None, {}),
        ("give a dict", [(0, 1)], {}),
        ("from_csv", LINE, {"data": "results.csv"}),
        ("equally long", LINE, {"data": {"x": [0, 1], "y": [1]}}),
        ("blank is 'skip'", LINE, {"blank": "skip"}),
        ("ignore=", None, {"data": [{"x": 1, "y": 2}], "ignore": "z"}),
        ("candidates is empty", LINE, {"candidates": []}),
    ],
)
def test_messages_use_pythons_names(cause, space, options):
    with pytest.raises(kgopt.InvalidError, match=cause) as caught:
        kgopt.Study(space, maximize="y", **options)
    assert not re.search(r"(?i:json)|--\w|Options|\b[A-Z][a-z]+[A-Z]", str(caught.value))
