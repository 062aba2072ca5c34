"""Each test starts programs of its own, and ends no others."""

import os
import signal
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import optuna
import pytest

import kgopt
from kgopt._server import server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at processes through /proc")

PRELUDE = """
import os, sys, time, kgopt
from kgopt._server import server
study = kgopt.Study({"x": (0.0, 1.0)}, maximize="y")
study.run(lambda p: p["x"], 5)
print(server.process.pid, flush=True)
"""


def start(program, *args):
    command = [sys.executable, "-W", "error", "-c", PRELUDE + textwrap.dedent(program), *args]
    child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True)
    return child, int(child.stdout.readline())


def finish(child):
    out, err = child.communicate(timeout=120)
    assert (child.returncode, err) == (0, "")
    return out


def assert_ends(pid):
    deadline = time.monotonic() + 60
    while time.monotonic() < deadline:
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z":
                return
        except OSError:
            return
        time.sleep(0.02)
    pytest.fail(f"process {pid} was left behind")


def test_a_killed_server_is_replaced():
    study = kgopt.Study({"x": (0.0, 1.0)}, maximize="y")
    study.run(lambda p: p["x"], 5)
    before = study.recommend()
    server.process.kill()
    assert study.recommend() == before


def test_a_server_that_cannot_answer_is_an_error(monkeypatch):
    server.stop()
    for program, cause in {"/bin/true": "without a reply", "/nonexistent": "cannot start"}.items():
        monkeypatch.setenv("KGOPT_BINARY", program)
        with pytest.raises(kgopt.Error, match=cause):
            kgopt.Study({"x": (0, 1)}, maximize="y")


@pytest.mark.parametrize("ending", ["", "os._exit(0)", "os.kill(os.getpid(), 9)"])
def test_the_server_ends_with_its_program(ending):
    child, pid = start(ending)
    child.communicate()
    assert_ends(pid)


def test_the_server_gives_up_a_long_request_when_its_program_is_killed():
    child, pid = start("study.ask_batch(4000)")
    time.sleep(0.5)
    child.kill()
    child.communicate()
    assert_ends(pid)


def test_a_fork_has_a_server_of_its_own_and_keeps_none_alive():
    child, pid = start("""
        expected, (read, write) = study.recommend(), os.pipe()
        if os.fork() == 0:
            print(study.recommend() == expected, os.getpid(), server.process.pid, flush=True)
            os.write(write, b".")
            time.sleep(600)
        os.read(read, 1)
        print(study.recommend() == expected, flush=True)
        os._exit(0)
    """)
    with child:
        same, fork, own = child.stdout.readline().split()
        try:
            assert (same, child.stdout.readline().strip()) == ("True", "True") and int(own) != pid
            assert_ends(pid)
        finally:
            os.kill(int(fork), signal.SIGKILL)
    assert_ends(int(own))


def test_ctrl_c_stops_a_long_request_and_the_study_goes_on():
    child, pid = start("""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits it ignored
        expected = study.recommend()
        try:
            print("asking", flush=True)
            study.ask_batch(4000)
        except KeyboardInterrupt:
            print(study.recommend() == expected, study.pending, server.process.pid)
    """)
    child.stdout.readline()
    time.sleep(0.5)
    os.killpg(child.pid, signal.SIGINT)
    same, pending, second = finish(child).split()
    assert (same, pending) == ("True", "[]")
    assert_ends(pid)
    assert_ends(int(second))


def test_processes_share_one_storage(tmp_path):
    url = f"sqlite:///{tmp_path}/studies.db"
    study = optuna.create_study(storage=url, study_name="shared")
    program = """
        import optuna, kgopt.optuna
        optuna.logging.disable_default_handler()
        def bowl(trial):
            value = (trial.suggest_float("x", 0, 1) - 0.3) ** 2 + trial.suggest_float("y", 0, 1)
            time.sleep(0.05)
            return value
        sampler = kgopt.optuna.KGSampler(seed=1)
        optuna.load_study(storage=sys.argv[1], study_name="shared", sampler=sampler).optimize(bowl, 8)
    """
    for child, pid in [start(program, url) for _ in range(3)]:
        finish(child)
        assert_ends(pid)
    assert len(study.trials) == 24 and len({tuple(trial.params.values()) for trial in study.trials}) >= 18
    assert kgopt.optuna.recommend(study).params == pytest.approx({"x": 0.3, "y": 0}, abs=0.15)
