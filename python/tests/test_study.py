import math
import pickle

import numpy as np
import pandas as pd
import pytest

import kgopt

LINE = {"x": (0.0, 1.0)}


def test_minimize_returns_values_of_the_types_given(capsys):
    space = {
        "x": (0.0, 1.0),
        "n": (1, 9),
        "even": kgopt.Integer(0, 8, step=2),
        "act": [math.sin, None, True, 1],
        "size": kgopt.Choice([1, 2.5, 8], ordered=True),
        "m": kgopt.Real(0.1, 0.9, step=0.1, when={"act": [None, True], "n": (3, None)}),
    }

    def f(p):
        assert (type(p["x"]), type(p["n"]), type(p["even"])) == (float, int, int)
        assert ("m" in p) == ((p["act"] is None or p["act"] is True) and p["n"] >= 3)
        return np.float32(-p["x"] + (p["n"] - 4) ** 2 / 20 + (p["act"] is not True))

    best = kgopt.minimize(f, space, 40, progress=True)
    assert best.params["x"] > 0.9 and best.params["act"] is True and best.low <= best.mean <= best.high
    assert len(best.study.trials) == 40 and not best.study.pending
    assert "[####################] 40/40, best -" in capsys.readouterr().err


def test_nothing_is_printed_without_a_terminal(capfd):
    assert kgopt.maximize(lambda p: -abs(p["n"] - 2), {"n": (1, 3)}, 10, noise=0).params == {"n": 2}
    assert capfd.readouterr() == ("", "")


def test_an_exception_keeps_the_trials():
    def f(p, calls=iter(range(3, -1, -1))):  # noqa: B008
        return p["x"] / next(calls)

    with pytest.raises(ZeroDivisionError) as caught:
        kgopt.minimize(f, LINE, 9)
    assert len(caught.value.study.trials) == 3 and not caught.value.study.pending


def test_a_data_frame_with_gaps_and_other_columns(tmp_path):
    frame = pd.DataFrame(
        {
            "x": np.linspace(0, 1, 9),
            "k": list("aabbaabba"),
            "n": pd.array([1, 2, None, None, 3, 1, None, None, 2], dtype="Int64"),
            "note": "anything",
            "c": [0, 0.1, 0.2, np.nan, 0.5, 0.6, 0.75, 0.9, 1],
        }
    )
    frame["y"] = frame.x.where(frame.index != 1)
    space = {**LINE, "k": ["a", "b"], "n": kgopt.Integer(1, 3, when={"k": "a"})}
    study = kgopt.Study(space, maximize="y", constraints="c <= 0.55", data=frame, seed=np.int64(3))
    assert 0.45 < study.recommend().params["x"] < 0.6 and study.best_observed().params["x"] == 0.5
    assert math.isnan(study.trials[1].values["y"]) and "n" not in study.trials[2].params
    page = study.report(tmp_path / "r.html")
    assert "Maximizing y" in (tmp_path / "r.html").read_text() and page._repr_html_().startswith("<iframe srcdoc")


def test_a_pickled_study_goes_on_as_the_original():
    study = kgopt.Study(LINE, target={"pH": 7})
    study.run(lambda p: 14 * p["x"] ** 2, 6)
    first = study.ask()
    copy = pickle.loads(pickle.dumps(study))
    assert copy.pending == [first] and pickle.loads(pickle.dumps(first)).reason == first.reason
    assert copy.ask_batch(2) == study.ask_batch(2) and study.recommend().mean == pytest.approx(7, abs=0.05)


def test_rules_objectives_and_costs():
    space = {"a": (0, 10), "b": (0, 10), "epochs": (1, 20)}
    study = kgopt.Study(space, maximize="u", minimize="v", rules="a + b = 10", fidelity="epochs", cost="seconds")
    study.run(lambda p: {"u": p["a"], "v": p["a"] ** 2, "seconds": p["epochs"]}, 500, total_cost=90)
    front = study.front(4)
    assert 90 <= sum(trial.values["seconds"] for trial in study.trials) < 110
    assert [(p.params["a"] + p.params["b"], p.params["epochs"]) for p in front] == [(10, 20)] * 4
    assert front[0].objectives["v"].mean > front[-1].objectives["v"].mean


@pytest.mark.parametrize(
    ("cause", "call"),
    [
        ("lower bound 1 above", lambda s: kgopt.Study({"x": (1, 0)}, maximize="y")),
        ("give a Real", lambda s: kgopt.Study({"x": "wide"}, maximize="y")),
        ("name each objective", lambda s: kgopt.Study(LINE)),
        ('"sead"', lambda s: kgopt.Study(LINE, maximize="y", sead=1)),
        ("not JSON compliant", lambda s: kgopt.Study({"x": (0, math.inf)}, maximize="y")),
        ("no parameter 'z'", lambda s: s.tell({"x": 1, "z": 1}, 1)),
        ('"x" is missing', lambda s: s.tell_table([{"x": 0.5, "y": 1}, {"y": 2}])),
        ("is no number", lambda s: s.tell({"x": 1}, "high")),
        ('value for "w"', lambda s: s.tell({"x": 1}, {"w": 1})),
        ("not pending", lambda s: s.abandon({"x": 1})),
    ],
)
def test_errors_name_the_cause_and_change_nothing(cause, call):
    study = kgopt.Study(LINE, maximize="y")
    with pytest.raises(kgopt.InvalidError, match=cause):
        call(study)
    with pytest.raises(kgopt.NoDataError):
        study.recommend()
