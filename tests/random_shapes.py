"""Random station files with reversing track, buffer stops, overlaps and flank protection."""

import re
from itertools import count
from random import Random

from station.errors import FileError
from tests.random_plans import plant_of, random_station


def backwards(line):
    """The same line, written from its other end."""

    def turned(word):
        if word.endswith(">") or word.startswith("<"):
            return f"<{word[:-1]}" if word.endswith(">") else f"{word[1:]}>"
        return word if word == "|" else word[1:] if word.startswith("~") else f"~{word}"

    return " ".join(map(turned, reversed(line.split())))


def shaped_station(seed, most_columns=3):
    """A random plan whose edges become balloon loops, turning curves and buffer stops. One seed, one file."""
    random = Random(seed)
    while True:
        base = random_station(random.getrandbits(32), rows=2, columns=most_columns)
        plant = plant_of(base)
        edges = [end for end in plant.graph.edges if plant.is_plain(end.track)]
        random.shuffle(edges)
        lines = "".join(f'  "{line}",\n' for line in _ends(random, edges))
        text = re.sub(r"(?m)^\].*\n", f"{lines}]\nflank = {str(random.random() < 0.5).lower()}\n", base, count=1)
        for name, firsts in plant.first_sections.items():
            if random.random() < 0.3:
                text = text.replace(f"[signals.{name}]\n", f'[signals.{name}]\noverlap = ["{firsts[0].track}"]\n')
        try:
            plant_of(text)
        except FileError:  # such as a route that now runs round to its own signal
            continue
        if "~" in lines:
            return text


def _ends(random, edges):
    numbers = count(900)
    while edges:
        end, n, luck = edges.pop(), next(numbers), random.random()
        out, back = (f"{end.way}", f"~{end.way}")[:: 1 if end.side == "east" else -1]
        if luck < 0.4:
            yield f"{out} {n}A> {n}P[{n}N] <{n}B {n}Loop {n}C> ~{n}P[{n}R] {back}"
        elif luck < 0.65 and edges:
            far = edges.pop()
            yield f"{out} {n}A> <{n}B {n}Curve {n}C> <{n}D {'~' * (far.side == 'east')}{far.way}"
        elif luck < 0.85:
            yield f"{out} |"
