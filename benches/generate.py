"""Seeded machines of about a given number of arcs. Each one's docstring names it in the report."""

import math
import random
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

Gram = tuple[str, ...]

# An ARPA file's counts stand within this many characters of its start.
HEADER_CHARACTERS = 100_000
# What absolute discounting takes from each count; the usual value.
DISCOUNT = 0.7


class Arc(NamedTuple):
    source: int
    target: int
    label: int
    cost: float


def ngrams(path: Path) -> int:
    """The number of n-grams that an ARPA file declares."""
    with path.open(errors="replace") as file:
        header = file.read(HEADER_CHARACTERS)
    return sum(map(int, re.findall(r"^ngram\s+\d+\s*=\s*(\d+)", header, re.MULTILINE)))


def write(path: Path, arcs: Iterable[Arc], final_costs: dict[int, float]) -> None:
    """Writes OpenFst text."""
    with path.open("w") as file:
        for source, target, label, cost in arcs:
            file.write(f"{source} {target} {label} {label} {cost:.12g}\n")
        for state, cost in final_costs.items():
            file.write(f"{state} {cost:.12g}\n")


def chain(path: Path, arcs: int) -> None:
    """a chain"""
    last = arcs // 2
    links = (Arc(state, state + 1, label, 0.5) for state in range(last) for label in (1, 2))
    write(path, links, {last: 0})


def lattice(path: Path, arcs: int) -> None:
    """a lattice"""
    arcs_a_state = 10
    last = arcs // arcs_a_state
    draw = random.Random(1)

    def links() -> Iterator[Arc]:
        for state in range(last):
            for arc in range(arcs_a_state):
                # The first arc goes to the next state, so that every state is on a path.
                target = min(last, state + (draw.randint(1, 50) if arc else 1))
                yield Arc(state, target, draw.randint(1, 5000), round(5 * draw.random(), 6))

    write(path, links(), {last: 0})


def grid(path: Path, arcs: int) -> None:
    """a walk on a 2-D grid that stops with probability 0.01"""
    side = math.isqrt(arcs // 4)
    stop = 0.01
    cost = -math.log((1 - stop) / 4)

    def steps() -> Iterator[Arc]:
        for x in range(side):
            for y in range(side):
                neighbours = ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))
                for label, (u, v) in enumerate(neighbours, 1):
                    yield Arc(x * side + y, u % side * side + v % side, label, cost)

    write(path, steps(), dict.fromkeys(range(side * side), -math.log(stop)))


def clusters(count: int = 20, size: int = 2000) -> tuple[list[Arc], float]:
    """A ring of random clusters, each with one faint arc to the next; and every final cost."""
    stop = 1e-6
    link = 1e-3
    arcs_a_state = 4
    draw = random.Random(1)
    arcs = []
    for state in range(count * size):
        first = state - state % size
        leaving = link if state == first else 0
        cost = -math.log((1 - stop - leaving) / arcs_a_state)
        for label in range(arcs_a_state):
            # The first arc goes round the cluster, so that it is strongly connected.
            target = draw.randrange(size) if label else (state + 1) % size
            arcs.append(Arc(state, first + target, label + 1, cost))
        if leaving:
            onward = (first + size) % (count * size)
            arcs.append(Arc(state, onward, arcs_a_state + 1, -math.log(leaving)))
    return arcs, -math.log(stop)


def random_counts(grams: int) -> list[Counter[Gram]]:
    """By order, the n-grams of sentences of about 20 words, drawn from 50,000 by Zipf's law."""
    draw = random.Random(1)
    counts: list[Counter[Gram]] = [Counter() for _ in range(3)]
    while sum(map(len, counts)) < grams:
        length = 1 + int(draw.expovariate(1 / 20))
        words = ["<s>", *(f"w{int(50_000 ** draw.random())}" for _ in range(length)), "</s>"]
        for order, counter in enumerate(counts, 1):
            counter.update(zip(*(words[start:] for start in range(order)), strict=False))
    del counts[0]["<s>",]
    return counts


def language_model(path: Path, arcs: int) -> None:
    """a trigram model of random text"""
    counts = random_counts(arcs)
    tokens = counts[0].total()
    probability = {gram: count / tokens for gram, count in counts[0].items()}
    backoff: dict[Gram, float] = {}
    for counter in counts[1:]:
        following: dict[Gram, list[Gram]] = defaultdict(list)
        for gram in counter:
            following[gram[:-1]].append(gram)
        for history, grams in following.items():
            total = sum(counter[gram] for gram in grams)
            for gram in grams:
                probability[gram] = (counter[gram] - DISCOUNT) / total
            unlisted_below = 1 - sum(probability[gram[1:]] for gram in grams)
            backoff[history] = DISCOUNT * len(grams) / total / unlisted_below
    counts[0]["<s>",] = 1
    probability["<s>",] = 1e-99

    with path.open("w") as file:
        file.write("\\data\\\n")
        for order, counter in enumerate(counts, 1):
            file.write(f"ngram {order}={len(counter)}\n")
        for order, counter in enumerate(counts, 1):
            file.write(f"\n\\{order}-grams:\n")
            for gram in sorted(counter):
                last = f"\t{math.log10(backoff[gram]):.6f}" if gram in backoff else ""
                file.write(f"{math.log10(probability[gram]):.6f}\t{' '.join(gram)}{last}\n")
        file.write("\n\\end\\\n")
