"""Runs of the command line, with their time and memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from problems import ROOT

BINARY = os.environ.get("WAVEFAN", str(ROOT / "target/release/wavefan"))


@dataclass(frozen=True)
class Run:
    report: dict[str, Any]
    # From its start to its exit.
    seconds: float
    peak_bytes: int

    @property
    def rate(self) -> float:
        """Million cell steps a second."""
        return float(self.report["cell_steps_per_second"] / 1e6)


def run(case: str, flags: str, folder: str | None = None, launcher: Sequence[str] = ()) -> Run:
    """Run a case into `folder`, or into one that is then removed. Of several ranks, the largest counts."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as said:
        words = [*launcher, BINARY, "run", case, *flags.split(), "--json", "--out", folder or scratch]
        started = time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=said) as child:
            assert child.stdout
            report, (_, status, usage) = child.stdout.read(), os.wait4(child.pid, 0)
        seconds = time.perf_counter() - started
        if status != 0:
            said.seek(0)
            sys.exit(f"{' '.join(words)} failed:\n{said.read()}")
    return Run(json.loads(report), seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
