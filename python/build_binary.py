"""Builds the Go command into the wheel, for this machine or for the GOOS and GOARCH of the environment."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The binary is static, so it runs on any Linux. The oldest macOS is the one that Go 1.26 supports.
PLATFORMS = {
    "linux/amd64": "manylinux_2_17_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux_2_17_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


class GoBinary(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        module = Path(self.root).parent
        if shutil.which("go") is None or not (module / "go.mod").exists():
            raise RuntimeError("building kgopt needs Go on the PATH, and a whole clone around python/")
        system, processor = subprocess.check_output(["go", "env", "GOOS", "GOARCH"], text=True).split()
        if f"{system}/{processor}" not in PLATFORMS:
            raise RuntimeError(f"kgopt has no wheel for {system}/{processor}, only for {', '.join(PLATFORMS)}")
        name = "kgopt.exe" if system == "windows" else "kgopt"
        self.scratch = tempfile.TemporaryDirectory()
        binary = Path(self.root, "src/kgopt/bin", name) if version == "editable" else Path(self.scratch.name, name)
        # The lowest level of each processor: vector code is chosen at run time.
        environment = os.environ | {"CGO_ENABLED": "0", "GOAMD64": "v1", "GOARM64": "v8.0"}
        command = ["go", "build", "-tags=nocuda", "-buildvcs=false", "-ldflags=-s -w", "-o", str(binary), "./cmd/kgopt"]
        subprocess.run(command, cwd=module, env=environment, check=True)
        if version != "editable":
            build_data["force_include"][str(binary)] = f"kgopt/bin/{name}"
            build_data["extra_metadata"][str(module / "LICENSE")] = "LICENSE"
        build_data.update(pure_python=False, tag=f"py3-none-{PLATFORMS[f'{system}/{processor}']}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
