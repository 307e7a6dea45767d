"""Composition beside OpenFst, rescoring at two sizes, and the paths of a large model."""

import random
import subprocess
from pathlib import Path

from measure import PATHSUM, kenlm, process, row

# The smaller archive. The larger has ten times as many.
ENTRIES = 500
# A lattice has this many slots, each with this many words.
SLOTS = 30
RIVALS = 3


def vocabulary(model: Path) -> list[str]:
    """The unigrams of an ARPA file, without the marks of a sentence."""
    words = []
    with model.open() as lines:
        for line in lines:
            if line.startswith("\\1-grams"):
                break
        for line in lines:
            if line.startswith("\\"):
                break
            words.extend(line.split()[1:2])
    return [word for word in words if word not in ("<s>", "</s>")]


def write_table(names: list[str], path: Path) -> Path:
    path.write_text("".join(f"{name} {id_}\n" for id_, name in enumerate(["<eps>", *names])))
    return path


def write_lexicon(words: list[str], path: Path) -> Path:
    """A loop that spells each word by its letters, and writes it on the first, as Kaldi's does."""
    lines = []
    states = 1
    for word in words:
        source = 0
        for position, letter in enumerate(word):
            is_last = position + 1 == len(word)
            target = 0 if is_last else states
            states += not is_last
            lines.append(f"{source} {target} _{letter} {'<eps>' if position else word}\n")
            source = target
    path.write_text("".join(lines) + "0\n")
    return path


def run(*command: str | Path) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def compose(model: Path, folder: Path) -> None:
    """Both sides read and write OpenFst's binary files. Its G has ε for backoff, ours φ."""
    words = vocabulary(model)
    letters = sorted({f"_{letter}" for word in words for letter in word})
    table = write_table([*words, *letters, "<phi>"], folder / "symbols.txt")
    tables = (f"--isymbols={table}", f"--osymbols={table}", "--keep_isymbols", "--keep_osymbols")
    lexicon, exact, loose = (folder / name for name in ("L.fst", "G.fst", "G-eps.fst"))
    run("fstcompile", *tables, write_lexicon(words, folder / "L.txt"), lexicon)
    run("fstarcsort", "--sort_type=olabel", lexicon, lexicon)
    run(PATHSUM, "convert", model, "--to-symbols", table, "-o", exact)
    run(PATHSUM, "op", "phi-as-eps", model, "--to-symbols", table, "-o", loose)
    run("fstmap", "--map_type=to_std", loose, loose)
    run("fstarcsort", loose, loose)
    result = folder / "LG.fst"
    theirs = process("fstcompose", "--fst_compat_symbols=false", lexicon, loose, result).seconds
    ours = process(PATHSUM, "op", "compose", lexicon, exact, "-o", result).seconds
    row(f"`op compose`, a lexicon with {model.name}", ours, "`fstcompose`", theirs, 1.0)


def write_archive(words: int, entries: int, path: Path) -> Path:
    draw = random.Random(1)
    with path.open("w") as out:
        for entry in range(entries):
            out.write(f"utt{entry}\n")
            for slot in range(SLOTS):
                for word in draw.sample(range(1, words + 1), RIVALS):
                    costs = f"{draw.uniform(0, 9):.3f},{draw.uniform(0, 99):.3f}"
                    out.write(f"{slot} {slot + 1} {word} {costs},1_2_3\n")
            out.write(f"{SLOTS} 0,0,\n\n")
    return path


def rescore(model: Path, folder: Path) -> None:
    words = vocabulary(model)
    write_table(words, folder / "words.txt")
    archives = (write_archive(len(words), n * ENTRIES, folder / f"{n}.ark") for n in (1, 10))
    result = folder / "rescored.ark"
    few, many = (process(PATHSUM, "op", "rescore", ark, model, "-o", result) for ark in archives)
    memory = f"{many.peak_bytes / few.peak_bytes:.2f} times the memory"
    work = f"`op rescore`, {10 * ENTRIES:,} lattices, in {memory}"
    row(work, many.seconds, f"{ENTRIES} of them", few.seconds, 10)


def paths(model: Path) -> None:
    load = kenlm(model)
    commands = ("best -n 10", "z --semiring tropical", "z --max-length 20", "lengths")
    for command in commands:
        ours = process(PATHSUM, *command.split(), model).seconds
        row(f"`{command}` {model.name}", ours, "KenLM load", load, 2)
