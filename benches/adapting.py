"""Pruning and mixing, beside KenLM's load of the same model and beside IRSTLM's tools."""

import json
import os
import re
import subprocess
from pathlib import Path

import generate
from measure import PATHSUM, cells, heading, kenlm, process, row

IRSTLM = Path(os.environ.get("IRSTLM", "/usr/lib/irstlm")) / "bin"
# The most that an operation may take, in loads by KenLM.
TARGET = 8
# prune-lm takes no size. This threshold leaves a few in a hundred of a large model's n-grams.
IRSTLM_THRESHOLD = "1e-6"


def perplexity(model: Path, text: Path) -> str:
    """On the words that the model knows."""
    total = subprocess.check_output([PATHSUM, "score", model, text, "--total", "--as", "json"])
    return f"{json.loads(total)[0]['perplexity_known']:.1f}"


def result(work: str, seconds: float, model: Path, text: Path) -> None:
    cells(work, f"{seconds:.1f} s", f"{generate.ngrams(model):,}", perplexity(model, text))


def irstlm_mixture(models: list[Path], text: Path, folder: Path) -> None:
    """IRSTLM writes no mixed model: it loads both and interpolates them while it scores."""
    listing = folder / "mixture.lst"
    shares = "".join(f"{1 / len(models)} {model}\n" for model in models)
    listing.write_text(f"LMINTERPOLATION {len(models)}\n{shares}")
    marked = folder / "marked.txt"
    marked.write_text("".join(f"<s> {line} </s>\n" for line in text.read_text().splitlines()))
    output = folder / "mixture.out"
    script = 'exec "$0" "$1" --eval="$2" >"$3" 2>&1'
    cost = process("sh", "-c", script, IRSTLM / "interpolate-lm", listing, marked, output, runs=1)
    found = re.findall(r"\bPP=([0-9.]+)", output.read_text(errors="replace"))
    work = "`interpolate-lm`, with its own penalty for unknown words"
    cells(work, f"{cost.seconds:.1f} s", "none written", found[-1])


def measure(large: Path, small: Path, text: Path, folder: Path) -> None:
    """Prints the times against their targets, and then the results beside IRSTLM's."""
    load = kenlm(large)
    ngrams = generate.ngrams(large)
    pruned, mixed, theirs = (folder / f"{name}.arpa" for name in ("pruned", "mixed", "theirs"))
    prune: list[str | Path] = [PATHSUM, "op", "prune", large, "-o", pruned, "--size"]
    pruning = process(*prune, str(ngrams // 10), runs=1)
    mixing = process(PATHSUM, "op", "mix", large, small, "--lambda", "0.5,0.5", "-o", mixed, runs=1)
    heading("work", "pathsum", "peer", "its time", "ratio", "target")
    for work, cost in (("`op prune` to a tenth of", pruning), ("`op mix` with", mixing)):
        memory = f"{cost.peak_bytes / ngrams:.0f} B an n-gram at peak"
        row(f"{work} {large.name}, {memory}", cost.seconds, "KenLM load", load, TARGET)

    heading("work", "time", "n-grams", f"perplexity of {text.name}")
    result("`op prune` to a tenth", pruning.seconds, pruned, text)
    peer = process(IRSTLM / "prune-lm", f"--threshold={IRSTLM_THRESHOLD}", large, theirs, runs=1)
    result(f"`prune-lm --threshold={IRSTLM_THRESHOLD}`", peer.seconds, theirs, text)
    alike = process(*prune, str(generate.ngrams(theirs)), runs=1)
    result("`op prune` to the same size", alike.seconds, pruned, text)
    result("`op mix`, in equal shares", mixing.seconds, mixed, text)
    irstlm_mixture([large, small], text, folder)
