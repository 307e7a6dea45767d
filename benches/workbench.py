"""The workbench timed from outside, through a pseudo-terminal of 80×24."""

import fcntl
import json
import os
import pty
import re
import select
import signal
import statistics
import struct
import subprocess
import sys
import tempfile
import termios
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pyte

from measure import PATHSUM, cells, heading, kenlm, row

# Something that may be true of the screen's text.
Test = Callable[[str], bool]

COLUMNS = 80
ROWS = 24
READ_BYTES = 1 << 16
# Seconds without a frame after which the workbench is taken to be stuck.
PATIENCE = 60
# Enough keys for a median and a worst case.
MOST_KEYS = 300


def shows(*marks: str) -> Test:
    return lambda text: all(mark in text for mark in marks)


def has_limit(text: str) -> bool:
    return "Z diverges at" in text or "no value of it" in text


def is_zoomed(text: str) -> bool:
    return text.split("\n")[-2].startswith("╰")


def zoom_differs(before: bool, text: str) -> bool:
    return is_zoomed(text) != before


def shows_z(z: float, text: str) -> bool:
    """Whether the top line has Z to six digits, final or not."""
    shown = re.search(r"Z ≈?([\d.]+)", text.partition("\n")[0])
    return shown is not None and abs(float(shown[1]) - z) < 1e-6 * z


def has_final_z(text: str) -> bool:
    return " Z " in text.partition("\n")[0]


def is_settled(z: float, text: str) -> bool:
    return shows_z(z, text) and "count↓" in text and "≈" not in text and "stale" not in text


class Step(NamedTuple):
    """Something that a user waits for, and the most KenLM loads until Z shows and all is final."""

    name: str
    z_target: float
    final_target: float
    edit: str = ""


OPENINGS = (Step("first open", 1.3, 2), Step("second open", 0.25, 0.3))
# For a model of English. Each edit comes on top of those before it.
EDITS = (
    Step("edit of a rare n-gram", 0.03, 0.1, "set ngram zebra wolf=0.01"),
    Step("edit of a much used backoff", 0.3, 1, "set backoff of the=0.2"),
    Step("added n-gram", 0.1, 0.5, "add ngram kind zebra=0.5"),
)


class Workbench:
    """The program on one model, with a home of its own, and in it the cache unless one is given."""

    def __init__(self, binary: Path, model: Path, cache: str = "") -> None:
        self.home = tempfile.TemporaryDirectory()
        self.screen = pyte.Screen(COLUMNS, ROWS)
        self.stream = pyte.ByteStream(self.screen)
        self.bytes_received = 0
        self.started = time.perf_counter()
        self.pid, self.terminal = pty.fork()
        if not self.pid:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
            environment = {"TERM": "xterm-256color", "LANG": "C.UTF-8", "HOME": self.home.name}
            os.execve(binary, (binary, model), {**environment, "XDG_CACHE_HOME": cache})

    def __enter__(self) -> "Workbench":
        return self

    def __exit__(self, *_: object) -> None:
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)
        os.close(self.terminal)
        self.home.cleanup()

    def text(self) -> str:
        return "\n".join(self.screen.display)

    def has_output(self, within: float) -> bool:
        readable, _, _ = select.select([self.terminal], [], [], within)
        return bool(readable)

    def read(self, patience: float) -> float | None:
        """Takes in one frame; returns when it came, or None if none did."""
        if not self.has_output(patience):
            return None
        came = time.perf_counter()
        while self.has_output(0):
            data = os.read(self.terminal, READ_BYTES)
            self.bytes_received += len(data)
            self.stream.feed(data)
        return came

    def until(self, holds: Test) -> float:
        """When the frame came of which this holds."""
        came = time.perf_counter()
        while not holds(self.text()):
            frame = self.read(PATIENCE)
            if frame is None:
                raise TimeoutError(self.text())
            came = frame
        return came

    def settle(self, quiet: float = 0.5) -> None:
        while self.read(quiet):
            pass

    def press(self, keys: str) -> float:
        pressed = time.perf_counter()
        os.write(self.terminal, keys.encode())
        return pressed

    def latencies(self, is_busy: Test) -> list[float]:
        """The times from `z` to the frame that shows it, for as long as the screen is busy."""
        times: list[float] = []
        while is_busy(self.text()) and len(times) < MOST_KEYS:
            has_answered = partial(zoom_differs, is_zoomed(self.text()))
            pressed = self.press("z")
            times.append(self.until(has_answered) - pressed)
            time.sleep(0.01)
        return times

    def cpu_seconds(self) -> float:
        after_name = Path(f"/proc/{self.pid}/stat").read_text().split(")")[1].split()
        user, system = after_name[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def z_after(model: Path, edits: list[str]) -> float:
    flags = (f"--edit={edit}" for edit in edits)
    command = [str(PATHSUM), "z", str(model), "--no-cache", "--as", "json", *flags]
    return float(json.loads(subprocess.check_output(command))[0]["z"])


def live(binary: Path, model: Path) -> None:
    """Opens a model twice with the Gradient pane in view, then edits it."""
    load = kenlm(model)
    edits = [step.edit for step in EDITS]
    opened_z, *edited_z = (z_after(model, edits[:count]) for count in range(len(edits) + 1))

    def watch(bench: Workbench, step: Step, z: float, since: float) -> None:
        shown = bench.until(partial(shows_z, z)) - since
        final = bench.until(partial(is_settled, z)) - since
        row(f"{step.name}: Z to six digits", shown, "KenLM load", load, step.z_target)
        row(f"{step.name}: the table final", final, "KenLM load", load, step.final_target)

    heading("in the workbench", "pathsum", "peer", "its time", "ratio", "target")
    with tempfile.TemporaryDirectory() as cache:
        for opening in OPENINGS:
            with Workbench(binary, model, cache) as bench:
                bench.until(shows("Graph"))
                bench.press("4")
                watch(bench, opening, opened_z, bench.started)
                # The cache is filled once the screen is final.
                time.sleep(2 * load)
                if opening is OPENINGS[-1]:
                    for step, z in zip(EDITS, edited_z, strict=True):
                        watch(bench, step, z, bench.press(f":{step.edit}\r"))


def opening(binary: Path, model: Path) -> None:
    with Workbench(binary, model) as bench:
        times = [bench.until(test) for test in (shows("pathsum"), shows(" arcs · "), has_final_z)]
    steps = "; ".join(f"{came - bench.started:.3f} s" for came in times)
    cells(f"{model.name}: first frame; graph in view; Z final", steps)


def keys_while_busy(binary: Path, model: Path) -> None:
    with Workbench(binary, model) as bench:
        bench.until(shows("[drawing]"))
        phases = {"solving": bench.latencies(lambda text: not has_final_z(text))}
        bench.press("4")
        bench.until(lambda text: "count↓" in text and "stale" not in text)
        slow_work = (("sorting", "G", "stale"), ("searching", "/no such words\r", "searching"))
        for phase, keys, mark in slow_work:
            bench.press(keys)
            bench.until(shows(mark))
            phases[phase] = bench.latencies(shows(mark))
    for phase, times in phases.items():
        figures = f"{statistics.median(times) * 1e3:.1f} ms; {max(times) * 1e3:.1f} ms"
        cells(f"key to frame while {phase}, {len(times)} keys: median; worst", figures)


def traffic(binary: Path, model: Path) -> None:
    moves = 8
    places = (("graph", "1"), ("Gradient table", "4g"), ("Gradient table, zoomed", "z"))
    with Workbench(binary, model) as bench:
        bench.until(has_limit)
        for place, keys in places:
            bench.press(keys)
            bench.settle(1)
            before = bench.bytes_received
            for _ in range(moves):
                bench.press("j")
                bench.settle(0.6)
            mean = (bench.bytes_received - before) / moves
            cells(f"bytes for a cursor move in the {place}", f"{mean:.0f}")
        before = bench.bytes_received
        cpu_before = bench.cpu_seconds()
        bench.settle(10)
        idle = f"{bench.bytes_received - before}; {bench.cpu_seconds() - cpu_before:.2f} s"
        cells("idle for 10 s: bytes; CPU", idle)


def report(binary: Path, large: Path, small: Path) -> None:
    live(binary, large)
    heading("in the workbench", "measured")
    opening(binary, small)
    opening(binary, large)
    keys_while_busy(binary, large)
    traffic(binary, small)


if __name__ == "__main__":
    report(*map(Path, sys.argv[1:]))
