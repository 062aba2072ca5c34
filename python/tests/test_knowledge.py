"""Contexts, earlier campaigns, blocks, descriptors and rules, as a user meets them."""

import datetime
import json
import pickle
import subprocess

import optuna
import pandas as pd
import polars as pl
import pytest

import kgopt
from kgopt._server import binary
from kgopt.optuna import KGSampler, recommend

XS = [round((0.05 + 0.618 * i) % 1, 2) for i in range(24)]
LINE = {"x": (0.0, 1.0)}


def peak(x, at=0.6):
    return 10 - 10 * (x - at) ** 2


OLD = {"x": XS[:14], "y": [30 * peak(x) + 100 for x in XS[:14]]}
SIZES = {f"L{i}": [i, 1, None if i == 2 else i * i] for i in range(10)}
SCREEN = [{"ligand": f"L{i}", "y": peak(i / 10)} for i in (0, 1, 2, 3, 5, 7, 8, 9)]


def test_every_form_of_earlier_campaign_means_the_same(tmp_path):
    pd.DataFrame(OLD).to_csv(tmp_path / "old.csv", sep=";", decimal=",", index=False)
    study = kgopt.Study(LINE, maximize="y", data=OLD)
    forms = [OLD, [OLD], {"old": OLD}, pd.DataFrame(OLD), pl.DataFrame(OLD), study, study.trials, tmp_path / "old.csv"]
    forms.append(pd.DataFrame(OLD).to_dict("records"))
    first = {kgopt.Study(LINE, maximize="y", earlier=form).ask()["x"] for form in forms}
    assert len(first) == 1 and first.pop() == pytest.approx(0.6, abs=0.09)


def test_an_earlier_campaign_gives_the_space_and_earns_trust():
    study = kgopt.Study(maximize="y", earlier={"pilot": OLD})
    assert study.space == {"x": kgopt.Real(0.05, 0.99)}
    study.run(lambda p: peak(p["x"]), 6)
    assert pickle.loads(pickle.dumps(study)).trust()["pilot"] > 0.7 and len(study.trials) == 6


def test_a_context_needs_no_range_and_can_change():
    rows = [{"x": x, "rh": 20 + i // 4 * 10, "y": peak(x, 0.2 + i // 4 / 10)} for i, x in enumerate(XS)]
    study = kgopt.Study(LINE, maximize="y", context={"rh": 35}, data=rows)
    assert study.recommend().params == {"x": pytest.approx(0.35, abs=0.04), "rh": 35}
    study.context = {"rh": 65}
    assert study.recommend().params["x"] == pytest.approx(0.65, abs=0.04) and list(study.importance()) == ["x"]
    study.tell(study.ask(), {"y": 9.5, "rh": 66.5})  # as it turned out
    study.tell({"x": 0.1}, 7.0)
    study.context = {"rh": 20}
    assert [trial.params["rh"] for trial in study.trials[-2:]] == [66.5, 65] and not study.pending
    for wrong, cause in [({"hr": 3}, "none of the study's contexts"), ({"rh": None}, "needs a value")]:
        with pytest.raises(kgopt.InvalidError, match=cause):
            study.context = wrong
    assert study.context == {"rh": 20}


def test_today_stays_a_word_in_the_study_and_becomes_a_date_in_its_trials(tmp_path):
    swept = pd.DataFrame({"x": sorted(XS[:8]), "step": range(8), "date": pd.date_range("2024-01-01", periods=8)})
    swept = swept.assign(y=peak(swept.x), step=swept.step / 7)
    study = kgopt.Study(maximize="y", data=swept, context={"date": "today"})
    study.tell({"x": 0.5, "step": 0.5}, 9.9)  # That step rose with the date does not make it a twin.
    assert datetime.date.fromisoformat(study.trials[-1].params["date"]).year > 2024
    assert '"date" = "today"' in study.to_study_file(tmp_path / "lab.csv").read_text()


@pytest.mark.parametrize("declared", [{}, {"lot": ["a"]}])
def test_a_study_moves_on_to_another_choice(declared):
    study = kgopt.Study(LINE | declared, maximize="y", context={"lot": "a"}, data=OLD)
    study.context = {"lot": "b"}
    study.run(lambda p: peak(p["x"]), 5)
    assert len(study.trials) == 19 and study.best_observed().params["lot"] == "b" and study.trust()["lot=a"] > 0.7


def test_blocks_come_with_the_outcome():
    rows = [{"x": x, "plate": i % 3 if i else None, "y": peak(x) + 3 * (i % 3 if i else 1)} for i, x in enumerate(XS)]
    study = kgopt.Study(LINE, maximize="y", blocks="plate", data=pd.DataFrame(rows))
    study.tell({"x": 0.6}, {"y": 16, "plate": 2})
    assert study.shifts() == {"plate": pytest.approx({"": 0, "0": -3, "1": 0, "2": 3}, abs=0.3)}


def test_a_misspelt_block_is_noticed():
    study = kgopt.Study(LINE, maximize="y", blocks="day", data=OLD | {"dya": ["mon", "tue"] * 7})
    with pytest.warns(UserWarning, match="no trial has a value for 'day'"):
        study.recommend()


def test_every_form_of_descriptors_means_the_same(tmp_path):
    frame = pd.DataFrame.from_dict(SIZES, orient="index")
    frame.rename_axis("name").add_prefix("d").to_csv(tmp_path / "sizes.csv")
    forms = [SIZES, frame, frame.rename_axis("ligand").reset_index(), tmp_path / "sizes.csv"]
    studies = [
        kgopt.Study({"ligand": list(SIZES)}, maximize="y", data=SCREEN, descriptors={"ligand": f}) for f in forms
    ]
    with pytest.warns(UserWarning, match="2 choices"):
        studies.append(kgopt.Study(maximize="y", data=SCREEN, descriptors={"ligand": SIZES}))
    means = {study.predict({"ligand": "L6"}).mean for study in studies}
    assert len(means) == 1 and means.pop() == pytest.approx(10, abs=0.4)
    with pytest.raises(kgopt.InvalidError, match='no row for "L10"'):
        kgopt.Study({"ligand": ["L1", "L10"]}, maximize="y", descriptors={"ligand": SIZES})


def test_the_rules_of_a_bench():
    space = dict.fromkeys("abc", (0.0, 1.0)) | {"T": (20.0, 90.0), "solvent": ["thf", "water"]}
    rules = {"rules": ["a + b + c = 1", "a*T <= 40"], "forbidden": "solvent=thf and T>66", "at_most": "2 of a,b,c"}
    batch = kgopt.Study(space, maximize="y", same="T", **rules).ask_batch(6)
    assert len({p["T"] for p in batch}) == 1
    for p in batch:
        assert 0 in (p["a"], p["b"], p["c"]) and p["a"] * p["T"] <= 40.001 and (p["solvent"] == "water" or p["T"] <= 66)


def test_all_of_it_goes_to_the_command_line_and_back(tmp_path):
    def best(*flags):
        ran = subprocess.run([binary(), "best", path, "--format=json", *flags], capture_output=True, check=True)
        return json.loads(ran.stdout)

    path, day = tmp_path / "lab.csv", datetime.date(2024, 5, 1)
    rows = [
        {"x": x, "ligand": f"L{i % 4}", "lot": "ab"[i > 5], "date": day.replace(day=1 + i), "plate": i % 2}
        | {"y": peak(x) + i % 2 + i % 4 / 5}
        for i, x in enumerate(XS[:14])
    ]
    known = {"context": {"lot": "b", "date": day.replace(day=20)}, "blocks": "plate", "forbidden": "ligand=L3"}
    with pytest.warns(UserWarning, match="no column"):
        space = LINE | {"ligand": list(SIZES)}
        study = kgopt.Study(space, maximize="y", data=rows, earlier=OLD, descriptors={"ligand": SIZES}, **known)
    study.to_csv(path)
    study.to_study_file(path)
    with pytest.warns(UserWarning, match="is broken"):
        again = kgopt.Study.from_study_file(path)
    assert again.recommend() == study.recommend()
    assert [t.params for t in again.trials] == [t.params for t in study.trials]
    assert (best()["trust"], best()["shifts"], best()["params"]) == (
        study.trust(),
        study.shifts(),
        study.recommend().params,
    )


@pytest.mark.filterwarnings("ignore:.*(no column|come from this file)")
def test_a_study_file_from_the_command_line_opens_with_its_tables(tmp_path):
    pd.DataFrame(OLD).to_csv(tmp_path / "old.csv", index=False)
    pd.DataFrame.from_dict(SIZES, orient="index").add_prefix("d").to_csv(tmp_path / "sizes.csv")
    flags = "--maximize y --param x=0:1 --earlier old.csv --descriptors ligand=sizes.csv --context lot=a --block day"
    subprocess.run([binary(), "init", "lab.csv", *flags.split()], cwd=tmp_path, capture_output=True, check=True)
    study = kgopt.Study.from_csv(tmp_path / "lab.csv", context={"lot": "b"})
    study.run(lambda p: {"y": peak(p["x"]), "day": "mon"}, 4)
    assert list(study.trust()) == ["old.csv"] and study.trials[0].params["lot"] == "b"
    assert study.space["ligand"].values == list(SIZES)


def bowl(trial, high=1, scale=1, kinds=("a", "b")):
    x, y = trial.suggest_float("x", 0, high), trial.suggest_float("y", 0, high)
    return scale * ((x - 0.2) ** 2 + (y - 0.85) ** 2 + 0.2 * (trial.suggest_categorical("kind", kinds) != "b"))


def test_the_sampler_learns_from_earlier_studies():
    old = optuna.create_study(direction="maximize", sampler=optuna.samplers.RandomSampler(0))
    old.optimize(lambda trial: bowl(trial, 1.2, -50, ("c", "b", "a")), 40)
    regrets = []
    for earlier in [], [old]:
        study = optuna.create_study(sampler=pickle.loads(pickle.dumps(KGSampler(seed=1, earlier=earlier))))
        study.optimize(bowl, 6)
        regrets.append(max(trial.value for trial in study.trials[:4]))
    assert regrets[1] < regrets[0] / 5 and bowl(optuna.trial.FixedTrial(recommend(study).params)) < 0.02


def test_an_earlier_study_that_cannot_serve_is_named():
    empty, other, pair = optuna.create_study(), optuna.create_study(), optuna.create_study(directions=["minimize"] * 2)
    other.optimize(lambda trial: trial.suggest_float("z", 0, 1), 2)
    pair.optimize(lambda trial: (bowl(trial), 1), 2)
    for earlier, cause in [(empty, "no completed trial"), (OLD, "no Optuna study"), (pair, "2 objectives")]:
        with pytest.raises(kgopt.InvalidError, match=cause):
            optuna.create_study(sampler=KGSampler(earlier=earlier)).optimize(
                lambda t: bowl(t) and pytest.fail("ran"), 1
            )
    with pytest.warns(UserWarning, match="shares no parameter"):
        optuna.create_study(sampler=KGSampler(earlier=other)).optimize(bowl, 2)
