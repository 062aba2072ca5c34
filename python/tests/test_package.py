import os
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from importlib import metadata
from pathlib import Path

import optuna
import pytest

import kgopt

PACKAGE = Path(__file__).parents[1]


def example(heading):
    manual = (PACKAGE.parent / "docs/python.md").read_text()
    return re.search(rf"# {heading}\n.*?```python\n(.*?)```", manual, re.DOTALL)[1]


def test_the_sdist_builds_a_wheel_without_the_clone(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--directory", tmp_path, "--target"]
    subprocess.run([*build, "sdist"], cwd=PACKAGE, check=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as sdist:
        sdist.extractall(tmp_path, filter="data")
    # Outside the clone, Go compiles the project's own packages anew. Optimizing them would only take longer.
    quick = os.environ | {"GOFLAGS": os.environ.get("GOFLAGS", "") + " '-gcflags=./...=-N -l -dwarf=false'"}
    subprocess.run([*build, "wheel"], cwd=tmp_path / f"kgopt-{kgopt.__version__}", check=True, env=quick)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        about = f"kgopt-{kgopt.__version__}.dist-info"
        assert wheel.read(f"{about}/licenses/LICENSE") == (PACKAGE.parent / "LICENSE").read_bytes()
        assert (PACKAGE / "README.md").read_text() in wheel.read(f"{about}/METADATA").decode()
        program = Path(wheel.extract(next(name for name in wheel.namelist() if "/bin/" in name), tmp_path))
    program.chmod(0o700)
    assert b"suggest" in subprocess.check_output([program, "--help"])


def test_the_version_is_the_installed_one():
    assert kgopt.__version__ == metadata.version("kgopt")


def test_an_old_optuna_is_refused_on_import(tmp_path):
    (tmp_path / "optuna.py").write_text('__version__ = "4.9.0"')
    done = subprocess.run([sys.executable, "-c", "import kgopt.optuna"], cwd=tmp_path, capture_output=True, text=True)
    assert "ImportError: kgopt.optuna needs Optuna 5 or later, and this is 4.9.0" in done.stderr


@pytest.mark.skipif(not shutil.which("mypy"), reason="needs mypy on the PATH, as .ci/run has it")
def test_the_manuals_example_passes_mypy(tmp_path):
    prelude = "from typing import Any\ndef train(params: dict[str, Any]) -> float: return 0\n"
    (tmp_path / "example.py").write_text(prelude + example("A function"))
    subprocess.run(["mypy", "--strict", "--python-executable", sys.executable, "example.py"], cwd=tmp_path, check=True)


def test_the_manuals_workers_share_one_study(tmp_path):
    prelude = """
import time
def objective(trial):
    time.sleep(0.02)
    return (trial.suggest_float("x", 0, 1) - 0.3) ** 2 + (trial.suggest_float("y", 0, 1) - 0.6) ** 2
"""
    program = prelude + example("Several machines")
    workers = [subprocess.Popen([sys.executable, "-c", program], cwd=tmp_path) for _ in range(3)]
    assert [worker.wait() for worker in workers] == [0, 0, 0]
    storage = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend(str(tmp_path / "tuning.log")))
    study = optuna.load_study(study_name="tuning", storage=storage)
    assert len(study.trials) == 30 and len({tuple(trial.params.values()) for trial in study.trials}) >= 24
    assert kgopt.optuna.recommend(study).params == pytest.approx({"x": 0.3, "y": 0.6}, abs=0.1)
