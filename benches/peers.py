"""Each comparison with a peer, both sides measured in this run. Start it with benches/run."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import adapting
import generate
import lattices
import workbench
from enlarge import enlarge
from measure import PATHSUM, cells, heading, kenlm, least, library, process, row

TOP_COUNTS = ("--sort", "count", "--top", "20")
# A short run is noisier, so it is repeated more often.
SHORT_RUNS = 7


class Inputs(NamedTuple):
    large: Path
    small: Path
    text: Path | None
    # An empty folder for what a part generates.
    folder: Path


def sampled_text(model: Path, path: Path) -> Path:
    command = [str(PATHSUM), "sample", str(model), "-n", "30000", "--as", "json"]
    samples = json.loads(subprocess.check_output(command))
    path.write_text("".join(sample["labels"] + "\n" for sample in samples))
    return path


def models(inputs: Inputs) -> None:
    large, small = inputs.large, inputs.small
    load = kenlm(large)
    for command, target in (("info", 0.6), ("z", 1.5)):
        ours = process(PATHSUM, *command.split(), large).seconds
        row(f"`{command}` {large.name}", ours, "KenLM load", load, target)
    ours = process(PATHSUM, "z", small, runs=SHORT_RUNS).seconds
    row(f"`z` {small.name}", ours, "KenLM load", kenlm(small, runs=SHORT_RUNS), 2)

    cost = process(PATHSUM, "grad", large, *TOP_COUNTS)
    memory = f"{cost.peak_bytes / generate.ngrams(large):.0f} B an n-gram at peak"
    row(f"`grad --top 20` {large.name}, {memory}", cost.seconds, "KenLM load", load, 2.5)
    again = process(PATHSUM, "grad", large, *TOP_COUNTS, cache=inputs.folder / "cache").seconds
    row("the same again, from the cache", again, "KenLM load", load, 0.4)

    text = inputs.text or sampled_text(small, inputs.folder / "text.txt")
    ours = process(PATHSUM, "score", small, text, "--total", runs=SHORT_RUNS).seconds
    theirs = kenlm(small, text, runs=SHORT_RUNS)
    row(f"`score --total` {small.name}", ours, "KenLM load and score", theirs, 1.2)

    times = library(small)
    for work, key in (("a Hessian row of", "hessian_row"), ("E₂ of symbols × length on", "e2")):
        row(f"{work} {small.name}, in memory", times[key], "our gradient", times["gradient"], 2)


def scipy_gradient(states: int) -> float:
    """SciPy's time for Z and its gradient on a dense machine of spectral radius 0.9."""
    import numpy as np
    import scipy.linalg

    weights = np.asfortranarray(np.random.default_rng(1).random((states, states)) * 1.8 / states)
    ones = np.ones(states)

    def gradient() -> object:
        system = -weights
        system[np.diag_indices(states)] += 1
        lu = scipy.linalg.lu_factor(system, overwrite_a=True, check_finite=False)
        backward = scipy.linalg.lu_solve(lu, ones, trans=0, check_finite=False)
        forward = scipy.linalg.lu_solve(lu, ones, trans=1, check_finite=False)
        return ones @ backward, np.outer(forward, backward)

    return least(gradient, 9)


def jax_hessian(symbols: int, states: int) -> float:
    """JAX's time for the whole Hessian of Z, once compiled."""
    import jax
    import numpy as np

    jax.config.update("jax_enable_x64", True)
    drawn = np.random.default_rng(1).random((symbols, states, states))
    weights = jax.numpy.array(drawn * 1.8 / (symbols * states))
    identity = jax.numpy.eye(states)
    ones = np.ones(states)
    hessian = jax.jit(
        jax.hessian(lambda w: jax.numpy.linalg.solve(identity - w.sum(0), ones).sum())
    )
    return least(lambda: hessian(weights).block_until_ready(), 6)


def dense(_: Inputs) -> None:
    ours = library()
    theirs = scipy_gradient(2000)
    row("Z and gradient, dense, 2,000 states", ours["dense_gradient"], "SciPy LU", theirs, 1.0)
    work = "the same where weight mixes slowly, so that LU is needed"
    row(work, ours["dense_ring"], "SciPy LU", theirs, 1.0)
    work = "whole Hessian, dense, 5 symbols, 40 states"
    row(work, ours["dense_hessian"], "`jax.hessian`, jitted", jax_hessian(5, 40), 0.5)


def clusters(inputs: Inputs) -> None:
    import numpy as np
    import scipy.sparse
    import scipy.sparse.linalg

    arcs, final_cost = generate.clusters()
    sources, targets, _, costs = zip(*arcs, strict=True)
    states = max(sources) + 1
    path = inputs.folder / "clusters.txt"
    generate.write(path, arcs, dict.fromkeys(range(states), final_cost))
    weights = scipy.sparse.csc_array((np.exp(-np.array(costs)), (sources, targets)))
    system = scipy.sparse.eye_array(states, format="csc") - weights
    theirs = least(lambda: scipy.sparse.linalg.splu(system).solve(np.ones(states)), 1)
    ours = process(PATHSUM, "z", path, runs=1).seconds
    row("`z`, 20 weakly linked clusters", ours, "SciPy `splu`", theirs, 1.0)


def openfst(inputs: Inputs) -> None:
    text = inputs.folder / "lattice.txt"
    binary = inputs.folder / "lattice.fst"
    generate.lattice(text, 5_000_000)
    subprocess.run(["fstcompile", "--arc_type=log64", text, binary], check=True)
    ours = process(PATHSUM, "z", binary).seconds
    theirs = process("fstshortestdistance", "--reverse", binary).seconds
    row("`z`, acyclic binary FST of 5M arcs", ours, "`fstshortestdistance`", theirs, 0.5)


def decoding(inputs: Inputs) -> None:
    lattices.compose(inputs.small, inputs.folder)
    lattices.rescore(inputs.small, inputs.folder)
    lattices.paths(inputs.large)


def scaling(inputs: Inputs) -> None:
    heading("`grad --top 20` on", "0.5M arcs", "5M arcs", "time", "memory")
    model = inputs.folder / "model"
    for make in (generate.chain, generate.lattice, generate.language_model, generate.grid):
        costs = []
        for arcs in (500_000, 5_000_000):
            make(model, arcs)
            costs.append(process(PATHSUM, "grad", model, *TOP_COUNTS))
        sizes = [f"{cost.seconds:.2f} s, {cost.peak_bytes / 1e6:.0f} MB" for cost in costs]
        growth = [f"{large / small:.1f}×" for small, large in zip(*costs, strict=True)]
        cells(make.__doc__ or make.__name__, *sizes, *growth)


def huge(inputs: Inputs) -> None:
    enlarged = inputs.folder / "enlarged.arpa"
    enlarge(inputs.large, enlarged, copies=10)
    heading("without the cache", "n-grams", "time", "peak bytes an n-gram")
    for model in (inputs.large, enlarged):
        ngrams = generate.ngrams(model)
        for command in (("z",), ("grad", *TOP_COUNTS)):
            cost = process(PATHSUM, *command, model, "--no-cache", runs=1)
            figures = (f"{ngrams:,}", f"{cost.seconds:.1f} s", f"{cost.peak_bytes / ngrams:.0f}")
            cells(f"`{command[0]}` {model.name}", *figures)


def adapt(inputs: Inputs) -> None:
    text = inputs.text or sampled_text(inputs.small, inputs.folder / "text.txt")
    adapting.measure(inputs.large, inputs.small, text, inputs.folder)


def screen(inputs: Inputs) -> None:
    # JAX leaves threads behind, which a process that forks must not have.
    script = [sys.executable, "-B", workbench.__file__]
    subprocess.run([*script, PATHSUM, inputs.large, inputs.small], check=True)


PARTS: dict[str, Callable[[Inputs], None]] = {
    part.__name__: part
    for part in (models, openfst, decoding, clusters, dense, scaling, huge, adapt, screen)
}


def main() -> None:
    # Some machines pin OpenBLAS to an old kernel, which would flatter us. NumPy reads these when it
    # is imported, which is why the parts import it and this module does not.
    for variable in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(variable, None)
    parser = argparse.ArgumentParser(description=__doc__)
    for name, count in (("large", None), ("small", "?"), ("text", "?")):
        parser.add_argument(name, nargs=count, type=lambda path: Path(path).resolve())
    parser.add_argument("--only", choices=PARTS, action="append")
    options = parser.parse_args()
    small = options.small or options.large
    heading("work", "pathsum", "peer", "its time", "ratio", "target")
    for name in options.only or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[name](Inputs(options.large, small, options.text, Path(folder)))


if __name__ == "__main__":
    main()
