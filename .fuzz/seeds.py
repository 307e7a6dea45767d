"""Puts small files of each format in corpus/READER, for the fuzzer to start from."""

import bz2
import gzip
import lzma
import struct
from pathlib import Path

HERE = Path(__file__).resolve().parent
FILES = HERE.parent / "tests" / "binaries" / "files"

ARPA = (
    "\\data\\\nngram 1=3\nngram 2=2\nngram 3=1\n\n\\1-grams:\n-0.5 </s>\n-99 <s> -0.25\n"
    "-0.7 a -0.1\n\n\\2-grams:\n-0.2 <s> a -0.5\n-0.3 a </s>\n\n"
    "\\3-grams:\n-1 <s> a </s>\n\n\\end\\\n"
)
TEXTS = {
    "arpa": [ARPA],
    "toml": [
        'format = 1\narcs = [["p", "a", "q", 0.5]]\ninitial = { p = 1 }\nfinal = { q = 0.5 }\n'
        'failure = { q = ["p", 0.1] }\n',
        'format = 1\nregex = "(0.5 a)* (b | 2 c)"\n',
        'format = 1\narcs = [["p", "p", 0.5]]\nlabels = { p = "a" }\ninitial = { p = 1 }\n',
    ],
    "text": [
        "0 1 a b 0.5\n1 0 #0 <eps> 1\n0 2 <s> <s>\n2 1 </s> </s>\n1 2.5\n",
        "1 0 0 0 1\n0 1 3 3 2\n1 1 3 3 1\n0 1\n",
        "0\t1\t@0@\t@_SPACE_@\t1\n1\t2\t@P.A.B@\t@P.A.B@\n2\n--\n0\t1\t@_IDENTITY_SYMBOL_@\ta\n1\n",
        "0 1 3 4 -0.5\n1 2 -1 -1 0\n2\n",
    ],
    "kaldi": ["a \n0 1 7 1.5,2,3_4\n1 2 0\n2 0.5,0,\n\nb \n0 1 4 red 1,2\n1 0,1\n\n"],
    "slf": [
        'VERSION=1.0\nU="a b"\nbase=10 lmscale=2 wdpenalty=-1 start=0\nN=3 L=2\nI=0 t=0 W=a\n'
        "I=1 t=1 W=\\303\\251\nI=2 t=2\nJ=0 S=0 E=1 a=-4 l=-1\nJ=1 S=1 E=2 W=!NULL r=1\n"
    ],
    "fsg": ["FSG_BEGIN g\nNUM_STATES 3\nS 0\nF 2\nT 0 1 0.5 go\nTRANSITION 1 2 1\nFSG_END\n"],
}


def sample(name: str) -> bytes:
    return (FILES / name).read_bytes()


def string(text: bytes) -> bytes:
    return struct.pack("<i", len(text)) + text


def machines() -> list[bytes]:
    """The entries of the sample archives, each with its key, and a machine of each type in it."""
    whole = sample("standard.far")
    count = struct.unpack_from("<q", whole, len(whole) - 8)[0]
    index = len(whole) - 8 * (count + 2)
    starts = [*struct.unpack_from(f"<{count}q", whole, index + 8), index]
    return [whole[start:end] for start, end in zip(starts, starts[1:])]


def lattice(key: bytes, arc_type: bytes, weight: bytes) -> bytes:
    header = struct.pack("<i", 2125659606) + string(b"vector") + string(arc_type)
    arc = struct.pack("<ii", 7, 7) + weight + struct.pack("<i", 1)
    states = weight + struct.pack("<q", 2) + 2 * arc + weight + struct.pack("<q", 0)
    return key + header + struct.pack("<iiqqqq", 2, 0, 3, 0, 2, 2) + states


def dump() -> bytes:
    head = string(b"Darpa Trigram LM\0") + string(b"a\0") + struct.pack("<3i", 2, 2, 1)
    unigrams = b"".join(struct.pack("<iffi", 0, -1, -0.5, first) for first in range(3))
    longer = struct.pack("<14H", 1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0)
    tables = 3 * struct.pack("<if", 1, -1) + struct.pack("<ii", 1, 0)
    return head + unigrams + longer + tables + string(b"a\0b\0")


def seeds() -> dict[str, list[bytes]]:
    entries = machines()
    trie = gzip.decompress(sample("longer.lm.bin.gz"))
    compact = lattice(b"a ", b"compactlattice44", struct.pack("<ff3i", 1, 2, 2, 5, 6))
    return {name: [text.encode() for text in texts] for name, texts in TEXTS.items()} | {
        "compressed": [module.compress(ARPA.encode()) for module in (gzip, bz2, lzma)],
        "fst": [entry[4 + entry[0] :] for entry in entries],
        "ngram": [sample("ngram.fst")],
        "far": [
            struct.pack("<ii", 5656924, 1) + first + second + bytes(4)
            for first, second in zip(entries[::2], entries[1::2])
        ]
        + [sample("standard.far"), sample("log64.far")],
        "kaldi-binary": [2 * compact, lattice(b"b ", b"lattice8", struct.pack("<dd", 1, 2))],
        "kenlm": [path.read_bytes() for path in sorted(FILES.glob("*.klm"))],
        "scorer": [sample("english.scorer")],
        # Without its five tables, which the fuzz target puts back.
        "sphinx": [trie[:40] + trie[40 + 5 * (4 << 16) :]],
        "dmp": [dump()],
    }


if __name__ == "__main__":
    for reader, files in seeds().items():
        folder = HERE / "corpus" / reader
        folder.mkdir(parents=True, exist_ok=True)
        for i, content in enumerate(files):
            (folder / f"seed-{i}").write_bytes(content)
