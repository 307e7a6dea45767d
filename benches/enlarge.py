"""A very large language model, made of copies of a real one.

Each copy has a vocabulary of its own, and the copies meet in the unigrams, so the result has the
shape of real text and one strongly connected component.
"""

import math
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

SENTENCE_MARKS = (b"<s>", b"</s>")
# Stands before each word until a copy puts its own prefix there.
PREFIX = b"\x01"


class Line(NamedTuple):
    log10p: float
    words: list[bytes]
    backoff: bytes

    def is_shared(self) -> bool:
        return all(word in SENTENCE_MARKS for word in self.words)

    def template(self) -> bytes:
        words = (word if word in SENTENCE_MARKS else PREFIX + word for word in self.words)
        return b"%.7g\t%s\t%s\n" % (self.log10p, b" ".join(words), self.backoff or b"0")


def parse(line: bytes) -> Line:
    log10p, words, *backoff = line.split(b"\t")
    return Line(float(log10p), words.split(), b"".join(backoff))


def divided(line: Line, copies: int) -> Line:
    """The copies of a word share its probability after a history that they have in common."""
    is_divided = not line.is_shared() and line.words[:-1] in ([], [b"<s>"])
    return line._replace(log10p=line.log10p - math.log10(copies)) if is_divided else line


def renormalized(unigrams: list[Line], bigrams: list[Line]) -> list[Line]:
    """The unigrams with the backoffs that make each sum to one. Longer histories still do."""
    probability = {line.words[0]: 10**line.log10p for line in unigrams}
    listed: dict[bytes, float] = defaultdict(float)
    shadowed: dict[bytes, float] = defaultdict(float)
    for line in bigrams:
        history, word = line.words
        listed[history] += 10**line.log10p
        shadowed[history] += probability[word]

    def with_backoff(line: Line) -> Line:
        if line.is_shared():
            return line
        word = line.words[0]
        backoff = (1 - listed[word]) / (1 - shadowed[word])
        return line._replace(backoff=b"%.7g" % math.log10(backoff))

    return list(map(with_backoff, unigrams))


def enlarge(model: Path, path: Path, copies: int) -> None:
    """Writes `copies` copies of an ARPA file that has tabs between its fields, as one model."""
    sections = model.read_bytes().split(b"-grams:\n")[1:]
    orders = [
        [divided(parse(line), copies) for line in section.splitlines() if b"\t" in line]
        for section in sections
    ]
    orders[0] = renormalized(orders[0], orders[1])
    with path.open("wb") as file:
        file.write(b"\\data\\\n")
        for order, lines in enumerate(orders, 1):
            count = sum(1 if line.is_shared() else copies for line in lines)
            file.write(b"ngram %d=%d\n" % (order, count))
        for order, lines in enumerate(orders, 1):
            shared = b"".join(line.template() for line in lines if line.is_shared())
            copied = b"".join(line.template() for line in lines if not line.is_shared())
            if order == len(orders):
                shared = shared.replace(b"\t0\n", b"\n")
                copied = copied.replace(b"\t0\n", b"\n")
            file.write(b"\n\\%d-grams:\n%s" % (order, shared.replace(PREFIX, b"")))
            for copy in range(copies):
                file.write(copied.replace(PREFIX, b"%d_" % copy if copy else b""))
        file.write(b"\n\\end\\\n")
