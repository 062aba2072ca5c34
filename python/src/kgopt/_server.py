"""The one `kgopt serve` of this process. It holds no state, so it can be replaced at any time."""

import atexit
import contextlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ._errors import Error, ExhaustedError, InvalidError, NoDataError
from ._wording import in_python_terms

ERRORS = {"invalid": InvalidError, "no_data": NoDataError, "exhausted": ExhaustedError}


def binary() -> str:
    name = "kgopt.exe" if os.name == "nt" else "kgopt"
    return os.environ.get("KGOPT_BINARY") or str(Path(__file__).with_name("bin") / name)


def as_json(value: object) -> str:
    def plain(other: Any) -> Any:
        if hasattr(other, "tolist"):  # NumPy's scalars and arrays
            return other.tolist()
        raise TypeError

    return json.dumps(value, allow_nan=False, separators=(",", ":"), default=plain)


def encode(value: object, name: object = "a value") -> str:
    """An error names the innermost key whose value cannot be sent."""
    try:
        return as_json(value)
    except (TypeError, ValueError):
        pass
    if isinstance(value, dict):
        for key, part in value.items():
            encode(part, repr(key))
    elif isinstance(value, list | tuple):
        for part in value:
            encode(part, name)
    raise InvalidError(f"{name} is {value!r:.100}, which is no finite number or text")


class Server:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.process: subprocess.Popen[bytes] | None = None
        self.inherited: list[subprocess.Popen[bytes]] = []
        self.seconds = 0.0  # that the last request took there

    def call(self, method: str, study: str, trials: Iterable[str], **arguments: object) -> Any:
        """The study and the trials are JSON already, since they seldom change."""
        head = encode({"version": 1, "method": method, **arguments})[:-1]
        request = f'{head},"study":{study},"trials":[{",".join(trials)}]}}\n'.encode()
        with self.lock:
            line = self.exchange(request) or self.exchange(request)  # a server that was killed is replaced once
        if not line:
            raise Error(f"{binary()} ended without a reply, twice; it may have run out of memory")
        reply = json.loads(line)
        self.seconds = reply["seconds"]
        if "error" in reply:
            raise ERRORS.get(reply["error"]["code"], Error)(in_python_terms(reply["error"]["message"]))
        return reply["result"]

    def exchange(self, request: bytes) -> bytes:
        """Returns the reply, or nothing if the server has died."""
        line = b""
        try:
            process = self.process = self.process or self.start()
            assert process.stdin and process.stdout
            with contextlib.suppress(OSError):
                unsent = memoryview(request)
                while unsent:
                    unsent = unsent[process.stdin.write(unsent) :]
                while not line.endswith(b"\n") and (more := process.stdout.read(1 << 16)):
                    line += more
        finally:
            # After Ctrl-C too: its reply would otherwise be taken for that to the next request.
            if not line.endswith(b"\n"):
                line = b""
                self.stop()
        return line

    @staticmethod
    def start() -> "subprocess.Popen[bytes]":
        # It is kept out of the terminal's Ctrl-C, and the pipes have no buffer that a fork could copy.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        try:
            return subprocess.Popen([binary(), "serve"], 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **apart)
        except OSError as error:
            raise Error(f"cannot start {binary()}: {error}; install kgopt again, or set KGOPT_BINARY") from error

    def stop(self) -> None:
        process, self.process = self.process, None
        if process:
            with process:
                process.kill()

    def disown(self) -> None:
        """After a fork. The parent's server must still see its input end when the parent does."""
        process, self.process, self.lock = self.process, None, threading.Lock()
        if process and process.stdin and process.stdout:
            process.stdin.close()
            process.stdout.close()
            self.inherited.append(process)  # collecting it would warn that it still runs


server = Server()
atexit.register(server.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=server.disown)
