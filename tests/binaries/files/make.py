#!/usr/bin/env python3
"""Makes the files of this folder with each toolkit's own programs.

It needs Debian's libime-bin, sphinxbase-utils, libfst-tools and libfst22-plugins-base.
"""

import glob
import gzip
import os
import random
import shutil
import struct
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
WORDS = "a an ant at bat can cat it's nap pan pat tan tap tantamount".split()
ALPHABET = " abcdefghijklmnopqrstuvwxyz'"
UNMARKED = (
    "\\data\\\nngram 1=2\nngram 2=2\n\n\\1-grams:\n-2\t<unk>\t-0.25\n-0.5\ta\t-0.125\n\n"
    "\\2-grams:\n-0.75\t<unk> a\n-1.5\ta <unk>\n\n\\end\\\n"
)
Ngram = tuple[str, ...]


def run(command: str, text: str = "") -> None:
    subprocess.run(command, shell=True, check=True, input=text.encode(), capture_output=True)


def ngrams(order: int) -> list[dict[Ngram, tuple[float, float]]]:
    """Those of random sentences: enough to compress pointers, and few enough for 8-bit bins."""
    draw = random.Random(1)
    seen: list[set[Ngram]] = [set() for _ in range(order)]
    for _ in range(45):
        words = ["<s>", *draw.choices(WORDS, k=draw.randint(1, 6)), "</s>"]
        for n in range(1, order + 1):
            seen[n - 1].update(tuple(words[i : i + n]) for i in range(len(words) - n + 1))
    seen[0].add(("<unk>",))
    model = [
        {ngram: (-draw.randint(900, 2500) / 1000, -draw.randint(1, 900) / 1000) for ngram in listed}
        for listed in map(sorted, seen)
    ]
    model[0][("<s>",)] = (-99, -0.25)
    return model


def arpa(order: int) -> str:
    model = ngrams(order)
    lines = ["\\data\\"] + [f"ngram {n}={len(listed)}" for n, listed in enumerate(model, 1)]
    for n, listed in enumerate(model, 1):
        lines += ["", f"\\{n}-grams:"]
        for ngram, (probability, backoff) in listed.items():
            has_backoff = n < order and ngram[-1] != "</s>"
            lines.append(f"{probability}\t{' '.join(ngram)}" + f"\t{backoff}" * has_backoff)
    return "\n".join([*lines, "", "\\end\\", ""])


def scorer(trie: bytes, alphabet: str) -> bytes:
    """A trie without words, and after it the automaton that spells them, as DeepSpeech packs it."""
    states = {"": 0}
    lines = []
    for word in (word + " " for word in WORDS):
        for end in range(1, len(word) + 1):
            if word[:end] not in states:
                states[word[:end]] = len(states)
                label = alphabet.index(word[end - 1]) + 1
                lines.append(f"{states[word[: end - 1]]} {states[word[:end]]} {label} {label}")
        lines.append(str(states[word]))
    run("fstcompile | fstminimize | fstconvert --fst_type=const > words.fst", "\n".join(lines))
    machine = bytearray(Path("words.fst").read_bytes())
    # The arrays are aligned within the whole file, and the header's flags say so.
    header, flags = 65, 29
    machine[flags] |= 4
    arcs = header + 20 * struct.unpack_from("<q", machine, header - 16)[0]
    packed = trie + b"EIRT" + struct.pack("<i?dd", 6, False, 0.93, 1.18) + machine[:header]
    for array in machine[header:arcs], machine[arcs:]:
        packed += bytes(-len(packed) % 16) + array
    return packed


def opengrm() -> str:
    """The trigram model as OpenFst text, with ε for backoff."""
    model = ngrams(3)
    histories = [("<s>",), (), *(n for listed in model[:2] for n in listed if n[-1] != "</s>")]
    states = {history: i for i, history in enumerate(dict.fromkeys(histories))}
    ids = {word: i for i, word in enumerate([*WORDS, "<unk>"], 1)}
    lines = [f"{states[h]} {states[h[1:]]} 0 0 {-model[len(h) - 1][h][1]}" for h in states if h]
    for ngram, (probability, _) in (item for listed in model for item in listed.items()):
        source, word = states[ngram[:-1]], ngram[-1]
        if word == "</s>":
            lines.append(f"{source} {-probability}")
        elif word != "<s>":
            lines.append(f"{source} {states[ngram[-2:]]} {ids[word]} {ids[word]} {-probability}")
    return "\n".join(lines)


def language_models() -> None:
    (HERE / "model.arpa").write_text(arpa(3))
    (HERE / "longer.arpa").write_text(arpa(4))
    forms = {"plain": "", "quantised": "-q 8 -b 9", "compressed": "-a 255", "both": "-q 8 -a 255"}
    for name, flags in forms.items():
        run(f"libime_slm_build_binary {flags} trie {HERE}/model.arpa {HERE}/{name}.klm")
    Path("unmarked.arpa").write_text(UNMARKED)
    run(f"libime_slm_build_binary -s trie unmarked.arpa {HERE}/unmarked.klm")
    Path("bigram.arpa").write_text(arpa(2))
    run(f"libime_slm_build_binary probing bigram.arpa {HERE}/probing.klm")
    run(f"libime_slm_build_binary -q 8 -a 255 -v trie {HERE}/model.arpa bare.klm")
    bare = Path("bare.klm").read_bytes()
    (HERE / "english.scorer").write_bytes(scorer(bare, ALPHABET))
    (HERE / "backwards.scorer").write_bytes(scorer(bare, ALPHABET[::-1]))
    run(f"sphinx_lm_convert -i {HERE}/longer.arpa -o longer.lm.bin")
    packed = gzip.compress(Path("longer.lm.bin").read_bytes(), mtime=0)
    (HERE / "longer.lm.bin.gz").write_bytes(packed)


def machines() -> None:
    """Archives with each type under the key SOURCE.TYPE, and its source before it."""
    sources = {
        "string": "0 1 3 3\n1 2 5 5\n2",
        "weighted_string": "0 1 3 3 0.5\n1 2 5 5 0.25\n2 1.5",
        "unweighted_acceptor": "0 1 3 3\n0 2 4 4\n1 2 5 5\n1\n2",
        "acceptor": "0 1 3 3 0.5\n0 2 4 4 2\n1 1 5 5 1\n1 0.75\n2 1.5",
        "unweighted": "0 1 3 1\n0 2 4 0\n1 2 0 2\n2",
    }
    others = ["const", "const8", "const16", "const64", "arc_lookahead"]
    others += ["ilabel_lookahead", "olabel_lookahead"]
    for arc_type in "standard", "log64":
        os.mkdir(arc_type)
        for name, text in sources.items():
            run(f"fstcompile --arc_type={arc_type} > {arc_type}/{name}", text)
            types = [f"compact{bits}_{name}" for bits in ("", 8, 16, 64)]
            for fst_type in types + others * (name == "acceptor"):
                path = f"{arc_type}/{name}"
                try:
                    run(f"fstconvert --fst_type={fst_type} {path} {path}.{fst_type}")
                except subprocess.CalledProcessError:
                    # OpenFst does not build every type for every kind of arc.
                    Path(f"{path}.{fst_type}").unlink(missing_ok=True)
        far_type = "sttable" if arc_type == "standard" else "stlist"
        files = " ".join(sorted(glob.glob(f"{arc_type}/*")))
        run(f"farcreate --far_type={far_type} {files} {HERE}/{arc_type}.far")
    run("fstcompile | fstarcsort | fstconvert --fst_type=ngram > ngram.fst", opengrm())
    run(f"fstconvert --fst_type=vector ngram.fst {HERE}/ngram-as-vector.fst")
    shutil.copy("ngram.fst", HERE)


if __name__ == "__main__":
    plugin = glob.glob("/usr/lib/*/fst/*/ngram-fst.so")[0]
    os.environ["LD_LIBRARY_PATH"] = os.path.dirname(plugin)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        language_models()
        machines()
