"""What the library says beside its answer, and the study file."""

import json
import math
import pickle
import subprocess
import warnings
from pathlib import Path

import pytest

import kgopt
from kgopt._server import binary
from kgopt.optuna import KGSampler

ROOT = Path(__file__).parents[2]
FIELD = ROOT / "testdata/field"
LINE = {"x": (0.0, 1.0)}
SQUARE = {"x": (0.0, 1.0), "y": (0.0, 1.0)}
TITRATION = [{"x": i / 8, "pH": 5 + i / 2, "mass": i, "sd": 0.5} for i in range(9)]


def command_line(*arguments):
    return subprocess.run([binary(), *arguments], check=True, capture_output=True, text=True).stdout


def test_targets_may_be_among_several_objectives():
    for goals, ends in [
        ({"target": {"pH": 7}, "maximize": "mass", "thresholds": {"pH": 6}}, [0.5, 0.75]),
        ({"target": {"pH": 7, "mass": 2}}, [0.25, 0.5]),
    ]:
        xs = [p.params["x"] for p in kgopt.Study(LINE, data=TITRATION, **goals).front()]
        assert [min(xs), max(xs)] == pytest.approx(ends, abs=0.04)


@pytest.mark.parametrize("noise", [{"noise": {"pH": 0.5, "mass": 0}}, {"noise_name": {"pH": "sd"}}])
def test_each_objective_has_its_own_noise(noise):
    at = kgopt.Study(LINE, minimize="pH", maximize="mass", data=TITRATION, **noise).predict({"x": 0.5}).objectives
    assert at["pH"].sd > 0.1 > at["mass"].sd
    with pytest.raises(kgopt.InvalidError, match="likewise noise"):
        kgopt.Study(LINE, minimize="ph", **noise)


def test_a_fidelity_may_be_real_at_its_low_end():
    space = {"T": (310.0, 390.0), "timestep": (0.5, 4.0)}
    options = {"maximize": "rate", "fidelity": "timestep", "cost": "seconds"}
    with pytest.warns(UserWarning, match="add real_at_low="):
        assert (
            "cheap-top" in kgopt.Study.from_csv(FIELD / "fidelity-backwards.csv", space, **options).recommend().caveats
        )
    study = kgopt.Study.from_csv(FIELD / "fidelity-backwards.csv", space, real_at_low=True, **options)
    assert study.recommend().params == pytest.approx({"T": 336, "timestep": 0.5}, rel=0.01)
    assert study.best_observed().values["rate"] == 9.91


def test_an_answer_that_rests_on_one_row_says_so():
    study = kgopt.Study.from_csv(FIELD / "lone-feasible.csv", SQUARE, target={"purity": 96})
    with pytest.warns(UserWarning, match="unconfirmed"):
        best = study.recommend()
    assert (best.measured, best.caveats, best.params) == (1, ("unconfirmed",), {"x": 0.35, "y": 0.65})


def test_a_sentinel_is_never_the_best_observation():
    rows = [{"x": i / 10, "loss": 1 + (i / 10 - 0.3) ** 2} for i in range(10)] + [{"x": 1, "loss": -9999}]
    assert kgopt.Study(LINE, minimize="loss", data=rows).best_observed().values == {"loss": 1}


def test_every_measured_cell_is_used(tmp_path):
    with pytest.warns(UserWarning, match="4 such rows"):
        study = kgopt.Study.from_csv(FIELD / "partial-objectives.csv", LINE, maximize="y1", minimize="y2")
    assert "failed: 0" in repr(study) and study.trials[0].unmeasured == ("y2",)
    assert study.predict({"x": 0}).mean == pytest.approx(-0.64, abs=1e-3)
    study.tell({"x": 0.5}, {"y2": 0.09}, unmeasured="y1")
    again = kgopt.Study(LINE, maximize="y1", minimize="y2", data=study.trials.to_dicts(), blank="pending")
    assert again.predict({"x": 0.3}) == pickle.loads(pickle.dumps(study)).predict({"x": 0.3})
    with pytest.raises(kgopt.InvalidError, match="y3"):
        study.tell({"x": 0.5}, {"y1": 1, "y2": 1}, unmeasured="y3")


def test_a_constraint_informs_the_model_while_its_point_is_pending(tmp_path):
    rows = [{"x": x, "y": x, "c": x} for x in (0, 0.1, 0.2, 0.3)]
    study = kgopt.Study(LINE, maximize="y", constraints="c <= 0.5", data=rows)
    study.tell({"x": 0.9}, {"c": 0.9}, unmeasured="y")
    study.to_csv(tmp_path / "lab.csv")
    assert (tmp_path / "lab.csv").read_text().count("0.9,") == 1
    for each in study, kgopt.Study.from_csv(tmp_path / "lab.csv", LINE, maximize="y", constraints="c <= 0.5"):
        assert each.pending == [{"x": 0.9}] and each.predict({"x": 0.9}).feasibility < 0.01
        each.tell({"x": 0.9}, {"y": 0.9, "c": 0.9})
        assert not each.pending and len(each.trials) == 5


def test_importance():
    rows = [{"x": i / 19, "y": i * 7 % 20 / 19, "up": math.sin(i / 5), "noise": i * i * 7919 % 11} for i in range(20)]
    study = kgopt.Study(SQUARE, maximize=["up", "noise"], data=rows)
    assert study.importance() == pytest.approx({"x": 1, "y": 0}, abs=0.05)
    assert study.importance("noise") is None
    with pytest.raises(kgopt.InvalidError, match="down"):
        study.importance("down")


def test_a_run_stops_when_nothing_is_worth_it(capsys):
    best = kgopt.minimize(lambda p: (p["x"] - 0.3) ** 2, LINE, 50, worth=0.01)
    assert len(best.study.trials) < 20 and best.params["x"] == pytest.approx(0.3, abs=0.1)
    assert "no experiment is worth doing" in capsys.readouterr().err
    assert not best.study.worthwhile() and best.study.worthwhile().gain < 0.01
    assert math.isnan(kgopt.Study(LINE, minimize="y", worth=1).worthwhile().gain)
    with pytest.raises(kgopt.InvalidError, match="worth"):
        KGSampler(worth=0.01)


def test_the_command_line_opens_what_python_writes(tmp_path):
    space = {
        "n": kgopt.Integer(1, 8),
        "rate": kgopt.Real(1e-3, 1, log=True, when={"k": ["a"]}),
        "size": kgopt.Choice([2, 5, 20], ordered=True),
        "x": kgopt.Real(0, 1, step=0.25, when={"n": (2, 6)}),
        "k": kgopt.Choice(["a", 'b "c"'], when={"size": [2, 20]}),
    }
    study = kgopt.Study(space, minimize="z", target={"y": 2}, noise={"z": 0}, rules="n + size <= 24", seed=7, worth=0.1)
    study.run(lambda p: {"z": p["n"], "y": p["size"] / p["n"]}, 11)
    data = tmp_path / "lab.csv"
    assert study.to_study_file(data) == tmp_path / "lab.kgopt.toml"
    assert not kgopt.Study.from_study_file(data).trials
    study.to_csv(data)
    again = kgopt.Study.from_csv(data)
    theirs = json.loads(command_line("suggest", data, "--format", "json"))[0]["params"]
    assert again.space == study.space
    ours = study.ask()
    assert again.ask() == ours
    rounded = {name: pytest.approx(value, rel=0.01) if name == "rate" else value for name, value in ours.items()}
    assert {name: value for name, value in theirs.items() if value is not None} == rounded
    with pytest.raises(kgopt.InvalidError, match="overwrite=True"):
        study.to_study_file(data)


def test_python_opens_what_the_command_line_writes(tmp_path):
    data = tmp_path / "lab.csv"
    data.write_text("x;n;m;y;z\n0,1;1;;1;5\n0,5;2;0,3;3;3\n0,9;4;0,8;2;4\n0,4;3;;4;1\n")
    (tmp_path / "pool.csv").write_text("x;n;m\n0,2;4;0,1\n0,3;3;\n0,6;1;\n")
    flags = "--minimize z --maximize y --param x=0:1 --param n=1:4:int --param m=0:1 --decimal comma"
    conditions = ["--active", "m if n>1", "--active", "m if n!=3"]
    command_line("init", data, *flags.split(), *conditions, "--candidates", tmp_path / "pool.csv")
    theirs = json.loads(command_line("best", data, "--format", "json"))[0]
    study = kgopt.Study.from_study_file(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # four rows make a guess
        assert study.front()[0].mean == theirs["objectives"]["z"]["mean"]
    assert study.space["m"].when == {"n": [2, 4]}
    assert kgopt.Study.from_study_file(data, noise=2).predict({"x": 0.1, "n": 1}).noise_sd == pytest.approx(2)
    with pytest.raises(kgopt.InvalidError, match="edit it"):
        kgopt.Study.from_study_file(data, maximize="z")
    path = tmp_path / "lab.kgopt.toml"
    path.write_text(path.read_text().replace("high", "hihg", 1))
    with pytest.raises(kgopt.InvalidError, match=r'line 12: .*did you mean "high"'):
        kgopt.Study.from_study_file(data)
