import io
import json
import math
import subprocess

import numpy as np
import pandas as pd
import polars as pl
import pytest

import kgopt
from kgopt._server import binary

SPACE = {"T": (20.0, 90.0), "solvent": ["water", "ethanol"]}


@pytest.fixture
def frame():
    rows = pd.DataFrame({"T": np.linspace(20.5, 89.5, 12), "solvent": ["water", "ethanol"] * 6}, index=range(100, 112))
    return rows.assign(y=-((rows["T"] - 60) ** 2) / 100 + 3 * (rows.solvent == "ethanol"))


def command_line(*arguments):
    return subprocess.run([binary(), *arguments], check=True, capture_output=True, text=True).stdout


def test_every_kind_of_table_goes_in_and_comes_out(frame):
    study = kgopt.Study(SPACE, maximize="y", data=frame)
    expected = [study.predict({"T": row["T"], "solvent": row["solvent"]}) for row in frame.to_dict("records")]
    columns = frame.to_dict("list")
    for table in frame, pl.DataFrame(columns), columns, frame.to_dict("records"), study.trials:
        assert [(p.params, p.mean) for p in study.predict(table)] == [
            (p.params, pytest.approx(p.mean)) for p in expected
        ]
        assert kgopt.Study(SPACE, maximize="y", data=table).trials == study.trials
    assert study.predict(frame.iloc[3]) == expected[3] and study.predict(frame[:0]) == []
    assert (study.predict(frame).to_pandas()["mean"] - frame.y).abs().max(skipna=False) < 0.5  # aligned by index
    pd.testing.assert_frame_equal(study.trials.to_pandas(), frame.reset_index(drop=True))
    assert pl.DataFrame(study.ask_batch(2).to_dicts()).columns[:3] == ["T", "solvent", "mean"]
    assert study.pending.to_pandas().shape == (2, 2)


def test_a_front_has_columns_for_each_objective():
    rows = [{"feasibility": x, "u": x, "v": x * x} for x in np.linspace(0, 1, 6)]
    front = kgopt.Study({"feasibility": (0.0, 1.0)}, maximize="u", minimize="v", data=rows).front(3).to_pandas()
    assert list(front.u_mean) == pytest.approx(list(front.feasibility), abs=0.05)
    assert list(front.kgopt_feasibility) == [1, 1, 1] and "v_high" in front


def test_a_list_that_is_a_choice_is_no_column():
    study = kgopt.Study({"shape": [[8], [8, 8]]}, maximize="y", data={"shape": [[8], [8, 8]], "y": [1, 2]})
    assert study.predict({"shape": [8, 8]}).params == {"shape": [8, 8]}
    assert len(study.predict({"shape": [[8], [8]]})) == 2


def test_a_space_is_inferred_and_shown(frame, capsys):
    frame = frame.assign(stirred=[True, True, False] * 4, note="fine", rate=[1e-4, 1e-3, 1e-2, 1] * 3, other=7.5)
    frame["rpm"] = pd.array([100, 300, None, 200, 150, None, 250, 100, None, 300, 120, None], dtype="Int64")
    frame.loc[104, "T"] = np.nan
    with pytest.warns(UserWarning) as caught:
        study = kgopt.Study(data=frame, maximize="y", ignore="other")
    assert study.space == {
        "T": kgopt.Real(20.5, 89.5),
        "solvent": kgopt.Choice(["ethanol", "water"]),
        "stirred": kgopt.Choice([False, True]),
        "rate": kgopt.Real(1e-4, 1, log=True),
        "rpm": kgopt.Integer(100, 300, when={"stirred": [True]}),
    }
    assert eval(capsys.readouterr().err.partition("space=")[2], vars(kgopt).copy()) == study.space
    notes = " ".join(str(warning.message) for warning in caught)
    assert 'row 4, column "T"' in notes and "--" not in notes and caught[0].filename == __file__
    assert len(study.trials) == 11 and study.trials[0].extras == {"note": "fine", "other": 7.5}


def test_advice_names_pythons_arguments():
    shares = np.random.default_rng(0).dirichlet([1, 1, 1], 9) * 100
    rows = pd.DataFrame(shares, columns=["a", "b b", "c"]).assign(y=np.arange(9) % 4)
    with pytest.warns(UserWarning, match="rules=") as caught:
        kgopt.Study(data=rows, maximize="y")
    advice = next(str(warning.message) for warning in caught if "rules=" in str(warning.message))
    best = kgopt.Study(data=rows, maximize="y", rules=eval(advice.partition("rules=")[2])).recommend()
    assert sum(best.params.values()) == pytest.approx(100)
    with pytest.raises(kgopt.InvalidError, match=r"row 1, .*space=.*ignore="):
        kgopt.Study(data={"x": [1, "2 g", 3, 5], "y": [1, 2, 3, 4]}, maximize="y")


def test_candidates_widen_an_inferred_space(frame):
    study = kgopt.Study(data=frame, maximize="y", candidates=[{"T": 95.5, "solvent": "acetone"}])
    assert study.ask() == {"T": 95.5, "solvent": "acetone"}


def test_a_row_with_a_gap_is_left_out_of_a_given_space(frame):
    frame.loc[102, "solvent"] = None
    with pytest.warns(UserWarning, match="row 2 has no value for 'solvent'; 1 of the 12"):
        assert len(kgopt.Study(SPACE, maximize="y", data=frame).trials) == 11


@pytest.mark.parametrize("space", [SPACE, None])
def test_a_blank_result_is_a_failure_unless_it_is_said_to_be_pending(frame, space):
    frame.loc[105, "y"] = np.nan
    failed, waiting = (kgopt.Study(space, maximize="y", data=frame, **how) for how in ({}, {"blank": "pending"}))
    assert math.isnan(failed.trials[5].values["y"]) and not failed.pending
    assert len(waiting.trials) == 11 and waiting.pending == [{"T": frame["T"][105], "solvent": "ethanol"}]


def test_work_passes_to_the_command_line_and_back(frame, tmp_path):
    path, options = tmp_path / "lab.csv", {"maximize": "y", "constraints": "price <= 2"}
    study = kgopt.Study(SPACE, **options, data=frame.assign(price=1.5))
    study.tell({"T": 1 / 3 + 30, "solvent": "water"}, {"y": -8, "price": None, "who": '=Zoë, "Z"', "lot": "007"})
    study.tell({"T": 21.0, "solvent": "water"}, {"y": None, "price": 1})
    study.ask()
    study.to_csv(path)
    for space in SPACE, None:
        with pytest.warns(UserWarning):
            loaded = kgopt.Study.from_csv(path, space, **options)
        pd.testing.assert_frame_equal(loaded.trials.to_pandas(), study.trials.to_pandas(), check_like=True)
        assert loaded.pending == study.pending and list(loaded.space) == list(SPACE)
    assert len(kgopt.Study(SPACE, **options, data=pd.read_csv(path), blank="pending").trials) == 14
    best = json.loads(command_line("best", path, "--maximize", "y", "--format", "json"))
    assert best["params"] == {"T": pytest.approx(60, abs=2), "solvent": "ethanol"}

    study.to_csv(path)
    command_line("suggest", path, "--maximize", "y", "--count", "2", "--append")
    with pytest.raises(kgopt.InvalidError, match="lacks 2 of the rows"):
        study.to_csv(path)
    with pytest.warns(UserWarning):
        assert len(kgopt.Study.from_csv(path, SPACE, **options).pending) == 3
    study.to_csv(path, overwrite=True)
    assert len(path.read_text().splitlines()) == 16 and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("content", ["T,solvent,y\n30,water,1\n", "T,solvent,y\n30,oil,1\n", "something,else\n1,2\n"])
def test_saving_loses_no_other_work(content, tmp_path):
    (path := tmp_path / "lab.csv").write_text(content)
    with pytest.raises(kgopt.InvalidError, match="overwrite=True"):
        kgopt.Study(SPACE, maximize="y").to_csv(path)
    assert path.read_text() == content


def test_a_row_with_only_some_objectives_is_named(tmp_path):
    (path := tmp_path / "lab.csv").write_text("x,u,v\n0.1,1,2\n0.5,2,\n0.9,3,5\n")
    with pytest.warns(UserWarning) as caught:
        study = kgopt.Study.from_csv(path, maximize="u", minimize="v")
    assert "row 3 has no value for v" in str(caught[-1].message) and study.trials[1].values["u"] == 2
    assert study.trials[1].unmeasured == ("v",) and "failed: 0" in repr(study)


def test_a_file_in_another_dialect(tmp_path):
    (path := tmp_path / "lab.csv").write_bytes("T;Lösung;y\n20,5;Öl;1,5\n30,5;Öl;\n".encode("cp1252"))
    study = kgopt.Study.from_csv(path, maximize="y", encoding="windows-1252", decimal="comma")
    assert study.trials == [kgopt.Trial({"T": 20.5, "Lösung": "Öl"}, {"y": 1.5})] and len(study.pending) == 1


@pytest.mark.parametrize("digits", ["%.15g", "%.7g", "%.3g", "%.2g"])
def test_a_batch_that_went_through_a_spreadsheet_is_matched(digits):
    space = {"T": (20.0, 90.0), "rate": kgopt.Real(1e-5, 1, log=True), "n": (1, 9), "shape": [(8, 8), "1", None]}
    study = kgopt.Study(space, maximize="y")
    batch = study.ask_batch(8)
    table = pd.read_csv(io.StringIO(batch.to_pandas().to_csv(float_format=digits))).assign(y=1.0)
    study.tell_table(table[:0:-1])
    assert study.pending == [batch[0]]
    study.abandon(table.iloc[0])
    assert not study.pending


def test_another_experiment_does_not_end_a_pending_one():
    study = kgopt.Study({"x": (0.0, 1.0), "n": (0, 100)}, maximize="y")
    for x in 0.312, 0.308:
        study.add_pending({"x": x, "n": 12})
    study.tell_table({"x": [0.0, 0.3101, 0.312], "n": [12, 12, 10], "y": [1, 2, 3]})
    assert len(study.pending) == 2
    study.tell_table({"x": [0.31, 0.312], "n": [12, 12], "y": [1, 2]})
    assert not study.pending
