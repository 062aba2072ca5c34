"""kgopt on one thread, through `demo suggest`."""

import atexit
import hashlib
import importlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from types import ModuleType

from cases import BENCH, Case, Result

# A child's peak memory starts from its parent's. This process may hold PyTorch, so a bare
# interpreter stands between them, and prints its child's peak in bytes as the last line.
PEAK_MEMORY = """
import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""


def output(command: Sequence[str], stdin: str = "", portable: bool = False) -> list[str]:
    env = os.environ | ({"GODEBUG": "cpu.avx2=off"} if portable else {})
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, cwd=BENCH.parent, env=env, check=False)
    if done.returncode != 0:
        sys.exit(f"{' '.join(command)} failed with status {done.returncode}:\n{done.stderr}")
    return done.stdout.splitlines()


@cache
def build(package: str) -> Path:
    """Builds a binary for this process alone, so that a later build cannot change a run half way."""
    folder = tempfile.mkdtemp(prefix="kgopt-bench-")
    atexit.register(shutil.rmtree, folder)
    binary = Path(folder, Path(package).name)
    output(["go", "build", "-trimpath", "-buildvcs=false", "-o", str(binary), package])
    return binary


@cache
def optuna_module() -> ModuleType:
    """The sampler from this checkout, on a binary built from it."""
    os.environ["KGOPT_BINARY"] = str(build("./cmd/kgopt"))
    sys.path.insert(0, str(BENCH.parent / "python/src"))
    return importlib.import_module("kgopt.optuna")


def version() -> str:
    digest = hashlib.sha256(build("./bench/driver").read_bytes()).hexdigest()[:10]
    return f"kgopt build {digest}, {output(['go', 'env', 'GOVERSION'])[0]}"


def suggest(cases: list[Case], seed: int, plain: bool = False, portable: bool = False) -> tuple[list[Result], int]:
    """Returns the peak memory too, in bytes. With portable, an amd64 processor runs no vector code of kgopt's."""
    command = [str(build("./cmd/demo")), "suggest", "-seed", str(seed), "-threads", "1", f"-plain={plain}", "-"]
    *lines, peak = output([sys.executable, "-IS", "-c", PEAK_MEMORY, *command], json.dumps(cases), portable)
    return [json.loads(line) for line in lines], int(peak)
