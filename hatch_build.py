"""Compiles orsbench's machine code while its wheel is built. Without it, first use compiles."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_FOLDER = "orsbench/jit/prebuilt"
_LONGEST_S = 600


class PrebuildHook(BuildHookInterface):
    def dependencies(self):
        return [] if os.environ.get("ORSBENCH_NO_PREBUILD") else self.metadata.core.dependencies

    def initialize(self, version, build_data):
        if os.environ.get("ORSBENCH_NO_PREBUILD"):
            return
        # What an earlier build left is used, and only what is still needed is carried over.
        folder, fresh = Path(self.root, _FOLDER), Path(self.root, "build", "prebuilt")
        shutil.rmtree(fresh, ignore_errors=True)
        environment = os.environ | {"ORSBENCH_CACHE_DIR": str(fresh)}
        command = [sys.executable, "-m", "orsbench", "compile"]
        try:
            subprocess.run(command, cwd=self.root, env=environment, check=True, timeout=_LONGEST_S)
            shutil.rmtree(folder, ignore_errors=True)
            shutil.move(fresh, folder)
        except (OSError, subprocess.SubprocessError) as error:
            self.app.display_warning(f"orsbench will compile on first use instead: {error}")
        else:
            build_data["artifacts"].append(f"/{_FOLDER}")
