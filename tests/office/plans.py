"""Plans that the office's tests share."""

import json

from station.plant.load import load_plant
from station.plant.published.describe import plan_of

SIDING_END = ["WA 2R> 1T[1N] <2LA MT", "WA 2R> 1T[1R] <2LB ST"]
SHAPES = {
    "siding-end": SIDING_END,
    "oval": [
        "A 2R> 1T[1N] <2LA B 4RA> 3T[3N] <4L C 6R> D A",
        "A 2R> 1T[1R] <2LB S 4RB> 3T[3R] <4L C",
    ],
    "double-oval": ["A 2R> 1T[1N] B 6R> C A", "D 4R> 2T[1N] E 8R> F D", "A 2R> 1T[1R] 2T[1R] E"],
    "diamond": ["A 2R> 9T/a <2L B", "C 4R> 9T/b <4L D"],
    "scissors": [
        "A 2R> 1T[1N] M 3T[3N] <2L B",
        "C 4R> 5T[5N] N 7T[7N] <4L D",
        "1T[1R] X/a 7T[7R]",
        "5T[5R] X/b 3T[3R]",
        "A 2R> 1T[1R]",
        "C 4R> 5T[5R]",
        "7T[7R] <4L D",
        "3T[3R] <2L B",
    ],
    "ladder-in-one-track": [
        "A 2R> 5T[5N,7N] <2LA B 6R> 6T[1N,3N] <6L F",
        "A 2R> 5T[5N,7R] <2LB C 8R> 6T[1N,3R] <6L F",
        "A 2R> 5T[5R,9N] <2LC D",
        "A 2R> 5T[5R,9R] <2LD E",
        "B 6R> 6T[1R,3N] <8L G",
        "C 8R> 6T[1R,3R] <8L G",
    ],
    "double-junction": [
        "A 2R> 1T[1N] X/a <2L B",
        "C 4R> 3T[3N] <4L D",
        "A 2R> 1T[1R] <6L E",
        "C 4R> 3T[3R] X/b <8L F",
    ],
    "crossover-over-a-track": ["A 2R> 1T[1N] B", "M X/a N", "C 4R> 2T[1N] D", "A 2R> 1T[1R] X/b 2T[1R] D"],
    "double-slip": [
        "A 2R> X[1N,3N] <2L B",
        "C 4R> X[1R,3R] <4L D",
        "A 2R> X[1N,3R] <4L D",
        "C 4R> X[1R,3N] <2L B",
    ],
    "two-railways": ["A B", "C D"],
}
# Each with the number of its hairpin bends.
TURNING = {
    "dog-bone": (
        2,
        ["Line 2R> 1T[1N] <2LA East 2LB> ~1T[1R] ~Line", "~Line 4L> ~3T[3N] <4RA ~West 4RB> 3T[3R] Line"],
    ),
    "double-dog-bone": (
        2,
        ["A 2R> 1T[1N] B 4R> East C 6R> 2T[1N] D 8R> West A", "A 2R> 1T[1R] ~2T[1R] <6R ~C"],
    ),
    "figure-of-eight": (2, ["A 2R> X/a B 4R> C D 6R> X/b E 8R> F A"]),
    "one-track-backwards": (0, ["A 2R> ~B <2L C 4R> D"]),
}
BALLOON_WITH_BLOCK = (
    ["Line Stem S1> PT[1N] <S3 Loop S2> ~PT[1R] ~Stem"],
    '[blocks.single]\ntracks = ["Line", "Stem"]\n',
)


def write_station(folder, name, plan, more=""):
    path = folder / f"{name}.toml"
    path.write_text(f'format = 1\nname = "{name}"\nplan = {json.dumps(plan)}\n{more}')
    return path


def described(folder, name, plan, more=""):
    return plan_of(load_plant(write_station(folder, name, plan, more)))
