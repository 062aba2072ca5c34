"""What the model takes the results for, and what it says of them."""

import random

import pytest

import kgopt

LINE = {"x": (0.0, 1.0)}


def test_passes_and_fails_are_modelled_by_their_chance():
    rng = random.Random(1)
    rows = [{"x": i / 99, "y": int(rng.random() < 0.1 + 0.6 * i / 99)} for i in range(100)]
    study = kgopt.Study(LINE, maximize="y", data=rows)
    best = study.recommend()
    assert study.likelihoods() == {"y": "binary"}
    assert 0 < best.low < 0.1 + 0.6 * best.params["x"] < best.high < 1


def test_rare_bad_results_count_if_they_are_kept():
    rng = random.Random(1)
    rows = [{"x": i / 199, "y": rng.gauss(1 - 0.3 * i / 199, 0.05) + 4 * (i > 99 and i % 5 == 0)} for i in range(200)]
    with pytest.warns(UserWarning, match="keep_outliers=True"):
        assert kgopt.Study(LINE, minimize="y", data=rows).recommend().params["x"] > 0.9
    assert kgopt.Study(LINE, minimize="y", data=rows, keep_outliers=True).recommend().params["x"] < 0.5


def test_a_setting_that_blocks_hide_is_named():
    rng = random.Random(1)
    rows = [{"x": day / 4, "day": f"d{day}", "y": rng.gauss(day % 2, 0.1)} for day in range(5) for _ in range(4)]
    study = kgopt.Study(
        LINE | {"z": (0.0, 1.0)}, maximize="y", blocks="day", data=[r | {"z": rng.random()} for r in rows]
    )
    with pytest.warns(UserWarning, match="cannot tell the two apart"):
        study.recommend()
    assert study.shift_sds()["day"].keys() == study.shifts()["day"].keys()
    assert min(study.shift_sds()["day"].values()) > 0.1
