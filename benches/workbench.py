"""The workbench timed from outside, through a pseudo-terminal of 80×24."""

import fcntl
import os
import pty
import select
import statistics
import struct
import sys
import tempfile
import termios
import time
from pathlib import Path

import pyte


class Workbench:
    def __init__(self, binary, model):
        self.home, self.screen = tempfile.TemporaryDirectory(), pyte.Screen(80, 24)
        self.stream, self.received, self.started = pyte.ByteStream(self.screen), 0, time.perf_counter()
        self.pid, self.fd = pty.fork()
        if not self.pid:
            fcntl.ioctl(0, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
            os.execve(binary, [binary, model], {"TERM": "xterm-256color", "LANG": "C.UTF-8", "HOME": self.home.name})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        os.kill(self.pid, 9)
        os.waitpid(self.pid, 0)
        os.close(self.fd)

    def read(self, patience):
        """Takes in one frame; returns when it came, or None if none did."""
        if not select.select([self.fd], [], [], patience)[0]:
            return None
        came = time.perf_counter()
        while select.select([self.fd], [], [], 0)[0]:
            data = os.read(self.fd, 1 << 16)
            self.received += len(data)
            self.stream.feed(data)
        return came

    def until(self, holds):
        """When the frame came of which this holds."""
        came = time.perf_counter()
        while not holds("\n".join(self.screen.display)):
            came = self.read(60)
            assert came, "\n".join(self.screen.display)
        return came

    def replay(self, holds):
        """The same, but the frames are read first and parsed later, which leaves both cores to the workbench."""
        frames = []
        while select.select([self.fd], [], [], 1.5)[0]:
            frames.append((time.perf_counter(), os.read(self.fd, 1 << 16)))
        found = None
        for came, data in frames:
            self.stream.feed(data)
            found = found or (holds("\n".join(self.screen.display)) and came)
        return found or self.until(holds)

    def settle(self, quiet=0.5):
        while self.read(quiet):
            pass

    def press(self, keys):
        pressed = time.perf_counter()
        os.write(self.fd, keys.encode())
        return pressed

    def latencies(self, busy):
        """The times from `z` to the frame that shows it, for as long as the screen is `busy`."""
        is_zoomed = lambda text: text.split("\n")[-2].startswith("╰")
        times = []
        while busy("\n".join(self.screen.display)) and len(times) < 300:
            before = is_zoomed("\n".join(self.screen.display))
            pressed = self.press("z")
            times.append(self.until(lambda text: is_zoomed(text) != before) - pressed)
            time.sleep(0.01)
        return times

    def cpu_seconds(self):
        with open(f"/proc/{self.pid}/stat") as file:
            return sum(map(int, file.read().split(")")[1].split()[11:13])) / os.sysconf("SC_CLK_TCK")


def has_limit(text):
    return "Z diverges at" in text or "no value of it" in text


def nudge(binary, model):
    """The median time from `+` on an arc to a fresh Z and gradient table, once the arc's limit is in view."""
    with Workbench(binary, model) as bench:
        bench.until(lambda text: "len " in text)
        bench.press("4/^ngram\r")
        bench.settle()
        bench.until(lambda text: "count↓" in text and has_limit(text))
        times = []
        for _ in range(7):
            bench.settle()
            header, pressed = bench.screen.display[0], bench.press("-")
            fresh = lambda text: not text.startswith(header) and "≈Z" not in text and "stale" not in text
            times.append(bench.replay(fresh) - pressed)
        return statistics.median(times)


def report(binary, large, small):
    print("\n| in the workbench | measured |\n|---|---|")
    for model in (small, large):
        with Workbench(binary, model) as bench:
            steps = [bench.until(lambda text: mark in text) - bench.started for mark in ("pathsum", "[drawing]", " Z ")]
        print(f"| {model.name}: first frame; graph in view; Z | {'; '.join(f'{step:.3f} s' for step in steps)} |")
    with Workbench(binary, large) as bench:
        bench.until(lambda text: "[drawing]" in text)
        phases = {"solving": bench.latencies(lambda text: " Z " not in text)}
        bench.press("4")
        bench.until(lambda text: "count↓" in text and "stale" not in text)
        for phase, keys, mark in (("sorting", "G", "stale"), ("searching", "/no such words\r", "searching")):
            bench.press(keys)
            bench.until(lambda text: mark in text)
            phases[phase] = bench.latencies(lambda text: mark in text)
        for phase, times in phases.items():
            print(f"| key to frame while {phase}, {len(times)} keys: median; worst | {statistics.median(times) * 1e3:.1f} ms; {max(times) * 1e3:.1f} ms |")
    with Workbench(binary, small) as bench:
        bench.until(has_limit)
        for place, keys in (("graph", "1"), ("Gradient table", "4g"), ("Gradient table, zoomed", "z")):
            bench.press(keys)
            bench.settle(1)
            before = bench.received
            for _ in range(8):
                bench.press("j")
                bench.settle(0.6)
            print(f"| bytes for a cursor move in the {place} | {(bench.received - before) / 8:.0f} |")
        received, used = bench.received, bench.cpu_seconds()
        bench.settle(10)
        print(f"| idle for 10 s: bytes; CPU | {bench.received - received}; {bench.cpu_seconds() - used:.2f} s |")


if __name__ == "__main__":
    report(*map(Path, sys.argv[1:]))
