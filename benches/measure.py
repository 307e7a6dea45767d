"""Timing commands and functions, and printing the rows of the report."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
PATHSUM = ROOT / "target/release/pathsum"

# A child of this process would start with its peak memory, so a small one stands between.
TIMER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
seconds = time.perf_counter() - started
print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024)
"""

KENLM = """
import kenlm, sys, time
started = time.perf_counter()
model = kenlm.Model(sys.argv[1])
total = sum(model.score(line) for path in sys.argv[2:] for line in open(path))
print(time.perf_counter() - started)
"""


class Cost(NamedTuple):
    seconds: float
    peak_bytes: float


def process(*command: str | Path, runs: int = 3, cache: Path | None = None) -> Cost:
    """The least time and the greatest peak memory of a command.

    Each run has an empty cache folder, unless `cache` names one for all to share.
    """
    costs = []
    for _ in range(runs):
        with tempfile.TemporaryDirectory() as empty:
            environment = {**os.environ, "XDG_CACHE_HOME": str(cache or empty)}
            timed = [sys.executable, "-S", "-c", TIMER, *map(str, command)]
            seconds, peak = subprocess.check_output(timed, env=environment).split()
        costs.append(Cost(float(seconds), float(peak)))
    return Cost(min(cost.seconds for cost in costs), max(cost.peak_bytes for cost in costs))


def kenlm(*paths: Path, runs: int = 3) -> float:
    """KenLM's time to load a model and score any texts, without the start of Python."""
    command = [sys.executable, "-c", KENLM, *map(str, paths)]
    outputs = (subprocess.check_output(command, stderr=subprocess.DEVNULL) for _ in range(runs))
    return min(map(float, outputs))


def least(work: Callable[[], object], runs: int) -> float:
    """The least time of a function, without that of freeing its result."""
    times = []
    for _ in range(runs):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
        del result
    return min(times)


def library(*arguments: Path) -> dict[str, float]:
    """The seconds that benches/library.rs reports, by name."""
    command = ["cargo", "bench", "--quiet", "--bench", "library", "--", *map(str, arguments)]
    times: dict[str, float] = json.loads(subprocess.check_output(command, cwd=ROOT))
    return times


def cells(*texts: str) -> None:
    """Prints a row of a Markdown table."""
    print(f"| {' | '.join(texts)} |", flush=True)


def heading(*names: str) -> None:
    """Begins a Markdown table."""
    print()
    cells(*names)
    print("|---" * len(names) + "|")


def row(work: str, ours: float, peer: str, theirs: float, target: float) -> None:
    """Prints one comparison, and whether its ratio is within `target`."""
    ratio = ours / theirs
    verdict = "met" if ratio <= target else "NOT MET"
    cells(work, f"{ours:.3f} s", peer, f"{theirs:.3f} s", f"{ratio:.2f}", f"≤ {target}, {verdict}")
