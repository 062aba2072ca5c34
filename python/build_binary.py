"""Builds the Go command into the wheel, for this machine or for the GOOS and GOARCH of the environment.

An sdist carries the command's sources, so that it builds without the clone.
"""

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
# Where an sdist has the Go module.
BUNDLED = "go"
# The kinds of file that `go list` names.
FILES = "GoFiles", "SFiles", "HFiles", "EmbedFiles"


def sources(module: Path) -> set[Path]:
    """The files of the module that the command is built from, on any platform."""
    template = "".join("{{range ." + kind + "}}{{$.Dir}}/{{.}}\n{{end}}" for kind in FILES)
    own = "{{if and .Module .Module.Main}}" + template + "{{end}}"
    found = {module / "go.mod", module / "go.sum"}
    for platform in PLATFORMS:
        system, processor = platform.split("/")
        environment = os.environ | {"CGO_ENABLED": "0", "GOOS": system, "GOARCH": processor}
        command = ["go", "list", "-deps", "-tags=nocuda", "-f", own, "./cmd/kgopt"]
        listed = subprocess.check_output(command, cwd=module, env=environment, text=True)
        found |= {Path(line).resolve() for line in listed.splitlines() if line}
    return found


class GoBinary(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root).resolve()
        module = root / BUNDLED if (root / BUNDLED / "go.mod").exists() else root.parent
        if shutil.which("go") is None or not (module / "go.mod").exists():
            raise RuntimeError("building kgopt needs Go on the PATH, and an sdist or a whole clone around python/")
        self.scratch = tempfile.TemporaryDirectory()
        if self.target_name == "sdist":
            for file in sorted(sources(module)):
                build_data["force_include"][str(file)] = f"{BUNDLED}/{file.relative_to(module).as_posix()}"
        else:
            self.build(module, version, build_data)

    def build(self, module: Path, version: str, build_data: dict[str, Any]) -> None:
        system, processor = subprocess.check_output(["go", "env", "GOOS", "GOARCH"], text=True).split()
        if f"{system}/{processor}" not in PLATFORMS:
            raise RuntimeError(f"kgopt has no wheel for {system}/{processor}, only for {', '.join(PLATFORMS)}")
        name = "kgopt.exe" if system == "windows" else "kgopt"
        binary = Path(self.root, "src/kgopt/bin", name) if version == "editable" else Path(self.scratch.name, name)
        # The lowest level of each processor: vector code is chosen at run time.
        environment = os.environ | {"CGO_ENABLED": "0", "GOAMD64": "v1", "GOARM64": "v8.0"}
        command = ["go", "build", "-tags=nocuda", "-buildvcs=false", "-ldflags=-s -w", "-o", str(binary), "./cmd/kgopt"]
        subprocess.run(command, cwd=module, env=environment, check=True)
        if version != "editable":
            build_data["force_include"][str(binary)] = f"kgopt/bin/{name}"
        build_data.update(pure_python=False, tag=f"py3-none-{PLATFORMS[f'{system}/{processor}']}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
