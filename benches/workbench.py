"""The workbench timed from outside, through a pseudo-terminal of 80×24."""

import fcntl
import os
import pty
import select
import signal
import statistics
import struct
import sys
import tempfile
import termios
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pyte

from measure import cells, heading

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


def is_fresh_after(old_top_line: str, text: str) -> bool:
    return not text.startswith(old_top_line) and "≈Z" not in text and "stale" not in text


class Workbench:
    """The program on one model, with a home of its own."""

    def __init__(self, binary: Path, model: Path) -> None:
        self.home = tempfile.TemporaryDirectory()
        self.screen = pyte.Screen(COLUMNS, ROWS)
        self.stream = pyte.ByteStream(self.screen)
        self.bytes_received = 0
        self.started = time.perf_counter()
        self.pid, self.terminal = pty.fork()
        if not self.pid:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", ROWS, COLUMNS, 0, 0))
            environment = {"TERM": "xterm-256color", "LANG": "C.UTF-8", "HOME": self.home.name}
            os.execve(binary, (binary, model), environment)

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

    def replay(self, holds: Test) -> float:
        """The same, but frames are parsed after all have come, which leaves it both cores."""
        frames = []
        while self.has_output(1.5):
            frames.append((time.perf_counter(), os.read(self.terminal, READ_BYTES)))
        found = None
        for came, data in frames:
            self.stream.feed(data)
            if found is None and holds(self.text()):
                found = came
        return found or self.until(holds)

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


def nudge(binary: Path, model: Path) -> float:
    """The median time from `-` on an arc to a fresh Z and table, once its limit is in view."""
    with Workbench(binary, model) as bench:
        bench.until(shows("len "))
        bench.press("4/^ngram\r")
        bench.settle()
        bench.until(lambda text: "count↓" in text and has_limit(text))
        times = []
        for _ in range(7):
            bench.settle()
            is_fresh = partial(is_fresh_after, bench.screen.display[0])
            pressed = bench.press("-")
            times.append(bench.replay(is_fresh) - pressed)
        return statistics.median(times)


def opening(binary: Path, model: Path) -> None:
    with Workbench(binary, model) as bench:
        times = [bench.until(shows(mark)) for mark in ("pathsum", "[drawing]", " Z ")]
    steps = "; ".join(f"{came - bench.started:.3f} s" for came in times)
    cells(f"{model.name}: first frame; graph in view; Z", steps)


def keys_while_busy(binary: Path, model: Path) -> None:
    with Workbench(binary, model) as bench:
        bench.until(shows("[drawing]"))
        phases = {"solving": bench.latencies(lambda text: " Z " not in text)}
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
    heading("in the workbench", "measured")
    opening(binary, small)
    opening(binary, large)
    keys_while_busy(binary, large)
    traffic(binary, small)


if __name__ == "__main__":
    report(*map(Path, sys.argv[1:]))
