"""Timing a function or a command, and a result held against its target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from statistics import median
from typing import NamedTuple

VSI = Path(sys.executable).with_name("vsi")
# A child inherits its parent's peak memory, so a small process stands between.
_REPORTING_PEAK = """import resource, subprocess, sys
status = subprocess.run(sys.argv[2:]).returncode
open(sys.argv[1], "w").write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss))
sys.exit(status)"""


class Figure(NamedTuple):
    name: str
    measured: str
    target: str = ""
    is_met: bool | None = None
    """None for a figure that has no target."""


def ratio(name: str, measured: float, baseline_name: str, baseline: float, most: float) -> Figure:
    shown = f"{measured:.1f} s; {baseline_name} {baseline:.1f} s; {measured / baseline:.2f} times"
    return Figure(name, shown, f"{most:g} times", measured <= most * baseline)


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return median(times)


def cost(command: list[str | Path], environment: Mapping[str, str]) -> Cost:
    with tempfile.NamedTemporaryFile("r") as peak:
        started = time.perf_counter()
        wrapped = [sys.executable, "-S", "-c", _REPORTING_PEAK, peak.name, *command]
        result = subprocess.run(wrapped, env=os.environ | environment, capture_output=True, text=True)
        elapsed = time.perf_counter() - started
        if result.returncode:
            sys.exit(f"{command} failed:\n{result.stderr[-2000:]}")
        return Cost(elapsed, int(peak.read()) * (1 if sys.platform == "darwin" else 1024) / 1e6)
