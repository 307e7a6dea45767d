"""Each comparison with a peer, both sides measured in this run. Start it with benches/run."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import generate
import workbench

ROOT = Path(__file__).resolve().parent.parent
PATHSUM = ROOT / "target/release/pathsum"
# Some machines pin OpenBLAS to an old kernel, which would flatter us.
for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
    os.environ.pop(name, None)


def process(*command, runs=3):
    """The least seconds and the greatest peak memory, in bytes, of a command."""
    seconds, peak = [], 0
    for _ in range(runs):
        with tempfile.NamedTemporaryFile("r") as report:
            # A child of this process would start with its peak memory, so a small one stands between.
            subprocess.run([sys.executable, "-S", "-c", TIMER, report.name, *map(str, command)], check=True)
            took, memory = map(float, report.read().split())
        seconds.append(took)
        peak = max(peak, memory)
    return min(seconds), peak


TIMER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[2:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * 1024, file=open(sys.argv[1], "w"))
"""

KENLM = """
import kenlm, sys, time
started = time.perf_counter()
model = kenlm.Model(sys.argv[1])
total = sum(model.score(line) for path in sys.argv[2:] for line in open(path))
print(time.perf_counter() - started)
"""


def kenlm(*paths, runs=3):
    """KenLM's time to load a model and score a text, without the start of Python."""
    command = [sys.executable, "-c", KENLM, *paths]
    return min(float(subprocess.check_output(command, stderr=subprocess.DEVNULL)) for _ in range(runs))


def least(work, runs):
    def once():
        started = time.perf_counter()
        result = work()
        took = time.perf_counter() - started
        del result
        return took

    return min(once() for _ in range(runs))


def library(*arguments):
    command = ["cargo", "bench", "--quiet", "--bench", "library", "--", *map(str, arguments)]
    return json.loads(subprocess.check_output(command, cwd=ROOT))


def row(work, ours, peer, theirs, target):
    verdict = "met" if ours / theirs <= target else "NOT MET"
    print(f"| {work} | {ours:.3f} s | {peer} | {theirs:.3f} s | {ours / theirs:.2f} | ≤ {target}, {verdict} |", flush=True)


def models(options, folder):
    large, small, text = options.large, options.small, options.text
    if not text:
        text = folder / "text.txt"
        samples = json.loads(subprocess.check_output([PATHSUM, "sample", small, "-n", "30000", "--as", "json"]))
        text.write_text("".join(sample["labels"] + "\n" for sample in samples))
    load = kenlm(large)
    row(f"`info` {large.name}", process(PATHSUM, "info", large)[0], "KenLM load", load, 1.0)
    row(f"`z` {large.name}", process(PATHSUM, "z", large)[0], "KenLM load", load, 2)
    row(f"`z` {small.name}", process(PATHSUM, "z", small, runs=7)[0], "KenLM load", kenlm(small, runs=7), 2)
    seconds, peak = process(PATHSUM, "grad", large, "--sort", "count", "--top", "20")
    row(f"`grad --top 20` {large.name}, {peak / generate.ngrams(large):.0f} B an n-gram at peak", seconds, "KenLM load", load, 3)
    ours = process(PATHSUM, "score", small, text, "--total", runs=7)[0]
    row(f"`score --total` {small.name}", ours, "KenLM load and score", kenlm(small, text, runs=7), 1.2)
    for model in (large, small):
        cold = process(PATHSUM, "grad", model, "--sort", "count", "--top", "20")[0]
        row(f"a nudge on {model.name}, until the table is fresh", workbench.nudge(PATHSUM, model), "our cold `grad`", cold, 0.1)
    times = library(small)
    row(f"a Hessian row of {small.name}, in memory", times["hessian_row"], "our gradient", times["gradient"], 2)
    row(f"E₂ of symbols × length on {small.name}, in memory", times["e2"], "our gradient", times["gradient"], 2)


def dense(options, folder):
    ours = library()
    import numpy as np
    import scipy.linalg

    weights, ones = np.asfortranarray(np.random.default_rng(1).random((2000, 2000)) * 1.8 / 2000), np.ones(2000)

    def gradient():
        system = -weights
        system[np.diag_indices(2000)] += 1
        lu = scipy.linalg.lu_factor(system, overwrite_a=True, check_finite=False)
        backward, forward = (scipy.linalg.lu_solve(lu, ones, trans=side, check_finite=False) for side in (0, 1))
        return ones @ backward, np.outer(forward, backward)

    theirs = least(gradient, 9)
    row("Z and gradient, dense, 2,000 states", ours["dense_gradient"], "SciPy LU", theirs, 1.0)
    row("the same where weight mixes slowly, so that LU is needed", ours["dense_ring"], "SciPy LU", theirs, 1.0)
    import jax

    jax.config.update("jax_enable_x64", True)
    small = jax.numpy.array(np.random.default_rng(1).random((5, 40, 40)) * 1.8 / 200)
    hessian = jax.jit(jax.hessian(lambda w: jax.numpy.linalg.solve(jax.numpy.eye(40) - w.sum(0), ones[:40]).sum()))
    theirs = least(lambda: hessian(small).block_until_ready(), 6)
    row("whole Hessian, dense, 5 symbols, 40 states", ours["dense_hessian"], "`jax.hessian`, jitted", theirs, 0.5)


def openfst(options, folder):
    text, binary = folder / "lattice.txt", folder / "lattice.fst"
    generate.lattice(text, 5_000_000)
    subprocess.run(["fstcompile", "--arc_type=log64", text, binary], check=True)
    theirs = process("fstshortestdistance", "--reverse", binary)[0]
    row("`z`, acyclic binary FST of 5M arcs", process(PATHSUM, "z", binary)[0], "`fstshortestdistance`", theirs, 0.5)


def scaling(options, folder):
    print("\n| `grad --top 20` on | 0.5M arcs | 5M arcs | time | memory |\n|---|---|---|---|---|")
    for make in (generate.chain, generate.lattice, generate.language_model, generate.grid):
        results = []
        for arcs in (500_000, 5_000_000):
            make(folder / "model", arcs)
            results.append(process(PATHSUM, "grad", folder / "model", "--sort", "count", "--top", "20"))
        cells = [f"{seconds:.2f} s, {peak / 1e6:.0f} MB" for seconds, peak in results]
        growth = [f"{large / small:.1f}×" for small, large in zip(*results)]
        print(f"| {' | '.join([make.__doc__, *cells, *growth])} |", flush=True)


def screen(options, folder):
    # JAX leaves threads behind, which a process that forks must not have.
    subprocess.run([sys.executable, "-B", workbench.__file__, PATHSUM, options.large, options.small], check=True)


def main():
    parts = {part.__name__: part for part in (models, openfst, dense, scaling, screen)}
    parser = argparse.ArgumentParser(description=__doc__)
    for name, count in (("large", None), ("small", "?"), ("text", "?")):
        parser.add_argument(name, nargs=count, type=lambda path: Path(path).resolve())
    parser.add_argument("--only", choices=parts, action="append")
    options = parser.parse_args()
    options.small = options.small or options.large
    print("| work | pathsum | peer | its time | ratio | target |\n|---|---|---|---|---|---|")
    for name in options.only or parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](options, Path(folder))


main()
