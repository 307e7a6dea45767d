"""Seeded machines of about a given number of arcs. Each one's docstring names it in the report."""

import math
import random
import re
from collections import Counter, defaultdict


def ngrams(path):
    with open(path, errors="replace") as file:
        return sum(int(count) for count in re.findall(r"^ngram\s+\d+\s*=\s*(\d+)", file.read(100_000), re.M))


def write(path, arcs, finals):
    with open(path, "w") as file:
        file.writelines(f"{source} {target} {label} {label} {cost:.6f}\n" for source, target, label, cost in arcs)
        file.writelines(f"{state} {cost:.6f}\n" for state, cost in finals)


def chain(path, arcs):
    """a chain"""
    write(path, ((i, i + 1, label, 0.5) for i in range(arcs // 2) for label in (1, 2)), [(arcs // 2, 0)])


def lattice(path, arcs):
    """a lattice"""
    states, draw = arcs // 10, random.Random(1)
    onward = lambda i, k: min(states, i + (draw.randint(1, 50) if k else 1))
    write(path, ((i, onward(i, k), draw.randint(1, 5000), 5 * draw.random()) for i in range(states) for k in range(10)), [(states, 0)])


def grid(path, arcs):
    """a walk on a 2-D grid that stops with probability 0.01"""
    side = math.isqrt(arcs // 4)
    moves = lambda x, y: ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))
    steps = (
        (x * side + y, u % side * side + v % side, k + 1, -math.log(0.99 / 4))
        for x in range(side)
        for y in range(side)
        for k, (u, v) in enumerate(moves(x, y))
    )
    write(path, steps, ((state, -math.log(0.01)) for state in range(side * side)))


def language_model(path, arcs):
    """a trigram model of random text"""
    draw, counts = random.Random(1), [Counter() for _ in range(3)]
    while sum(map(len, counts)) < arcs:
        words = ["<s>", *(f"w{int(50_000 ** draw.random())}" for _ in range(1 + int(draw.expovariate(0.05)))), "</s>"]
        for order, counter in enumerate(counts):
            counter.update(zip(*(words[i:] for i in range(order + 1))))
    del counts[0][("<s>",)]
    total = sum(counts[0].values())
    p, backoff = {gram: count / total for gram, count in counts[0].items()}, {}
    for counter in counts[1:]:
        following = defaultdict(list)
        for gram in counter:
            following[gram[:-1]].append(gram)
        for history, grams in following.items():
            total = sum(counter[gram] for gram in grams)
            p.update((gram, (counter[gram] - 0.7) / total) for gram in grams)
            backoff[history] = 0.7 * len(grams) / total / (1 - sum(p[gram[1:]] for gram in grams))
    counts[0][("<s>",)], p[("<s>",)] = 1, 1e-99
    with open(path, "w") as file:
        file.write("\\data\\\n" + "".join(f"ngram {order}={len(counter)}\n" for order, counter in enumerate(counts, 1)))
        for order, counter in enumerate(counts, 1):
            file.write(f"\n\\{order}-grams:\n")
            for gram in sorted(counter):
                last = f"\t{math.log10(backoff[gram]):.6f}" if gram in backoff else ""
                file.write(f"{math.log10(p[gram]):.6f}\t{' '.join(gram)}{last}\n")
        file.write("\n\\end\\\n")
