import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

CLONE = Path(__file__).parents[2]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]

pytestmark = pytest.mark.skipif(os.name != "posix", reason="knows the layout of an environment on POSIX alone")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_readme_runs_in_an_empty_environment(source, tmp_path):
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", tmp_path / "env"], check=True)
    programs = tmp_path / "env/bin"
    without_go = {"PATH": str(programs)}
    install = [*PIP, "--python", programs / "python", "install"]
    if source == "wheel":
        subprocess.run([*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, CLONE / "python"], check=True)
        subprocess.run([*install, "--no-index", *tmp_path.glob("*.whl")], check=True, env=without_go)
    else:  # this installs the last commit
        subprocess.run([*install, f"git+{CLONE.as_uri()}#subdirectory=python"], check=True)

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=without_go, text=True)

    example = re.search(r"```python\n(.*?)```", (CLONE / "README.md").read_text(), re.DOTALL)[1]
    assert "'layers': 5" in run("python", "-c", example)
    assert "suggest" in run("kgopt", "--help")
    assert [path.name for path in (tmp_path / "env").glob("lib/*/site-packages/*.dist-info")] == [
        "kgopt-0.1.0.dist-info"
    ]
    if sys.platform == "linux":  # a static binary names no loader
        assert (
            b"/ld-linux" not in next((tmp_path / "env").glob("lib/*/site-packages/kgopt/bin/kgopt")).read_bytes()[:8192]
        )
