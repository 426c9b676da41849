"""Ways that must cross are warned of, and no others."""

import json
import random
import re
from itertools import combinations, product

import pytest

from station.plan.table import Table
from station.plant.doubts.planarity import is_planar
from station.plant.load import plant_from

K5, K33 = list(combinations(range(5), 2)), list(product(range(3), range(3, 6)))
OVER_THE_MIDDLE = [
    "A 1T[1N] B 9T[9N] C 5T[5N] D",
    "E 2T[1N] 3T[3N] Middle 6T[5N] 7T[7N] F",
    "G 4T[3N] H 10T[9N] I 8T[7N] J",
    *("A 1T[1R] 2T[1R] 3T[3R] 4T[3R] H", "C 5T[5R] 6T[5R] 7T[7R] 8T[7R] J", "B 9T[9R] 10T[9R] I"),
]
# A siding leaves one diagonal.
SCISSORS = [
    "A 1T[1N] 2T[2N] B",
    "C 3T[2N] 4T[1N] D",
    "A 1T[1R] 5T[5N] 4T[1R] D",
    "C 3T[2R] 2T[2R] B",
    "1T[1R] 5T[5R] S |",
]
SOUND = {
    "two crossovers": ["A 1T[1N] 2T[2N] B", "C 4T[1N] 3T[2N] D", "A 1T[1R] 4T[1R] 3T[2R] 2T[2R] B"],
    "a diamond": [line.replace("Middle", "X/a").replace("9T[9R]", "9T[9R] X/b") for line in OVER_THE_MIDDLE],
    "a spur between the mains": ["A 1T[1N] 5T[5N] B", "C 2T[1N] D", "A 1T[1R] 2T[1R] D", "1T[1N] 5T[5R] Spur"],
    "sidings with no buffer stops": [
        "W " + " ".join(f"M{n}[{n}N]" for n in range(5)) + " E",
        *(line for n in range(5) for line in (f"H{n} Y{n}[{n}N] S{n}", f"M{n}[{n}R] Y{n}[{n}R] S{n}")),
    ],
}


def warnings(folder, lines, more=""):
    (path := folder / "x.toml").write_text(f'format = 1\nname = "x"\nplan = {json.dumps(lines)}\n{more}')
    plant_from(root := Table.read(path))
    return [str(problem) for problem in root.problems.found if "cannot be laid" in str(problem)]


@pytest.mark.parametrize("key", ["fouls", "flyovers"])
@pytest.mark.parametrize(
    "lines, pairs",
    [
        (OVER_THE_MIDDLE, [["9T[9R]", "Middle"], ["10T[9R]", "Middle"]]),
    ],
)
def test_a_crossing_is_warned_of_until_the_file_says_which_it_is(lines, pairs, key, tmp_path):
    (warning,) = warnings(tmp_path, lines)
    cure, pair = re.search(rf"({key} = \[(\[.*?\"\])\])", warning).groups()
    assert json.loads(pair) in pairs or json.loads(pair)[::-1] in pairs
    assert not warnings(tmp_path, lines, cure)


def test_a_scissors_with_a_siding_is_found_unasked(tmp_path):
    assert not warnings(tmp_path, SCISSORS)
    fouls = plant_from(Table.read(tmp_path / "x.toml")).fouls
    assert {"5T[5N]", "3T[2R]"} in [{str(one), str(other)} for one, other in fouls]


def test_naming_some_other_pair_does_not_do(tmp_path):
    assert warnings(tmp_path, OVER_THE_MIDDLE, 'fouls = [["A", "E"]]')


@pytest.mark.parametrize("name", SOUND)
def test_what_can_be_laid_flat_is_not_warned_of(name, tmp_path):
    assert not warnings(tmp_path, SOUND[name])


@pytest.mark.parametrize("seed", range(40))
def test_a_map_is_planar_until_it_holds_a_graph_that_is_not(seed):
    chance = random.Random(seed)
    names = chance.sample(range(64), 64)
    mesh = [(names[n], names[n + step]) for n in range(55) for step in (1, 8, 9) if n % 8 < 7 and chance.random() < 0.8]
    chance.shuffle(mesh)
    assert is_planar(mesh)
    corners = chance.sample(names, 6)
    knot = [(corners[end], 100 + n) for n, link in enumerate(chance.choice([K5, K33])) for end in link]
    assert is_planar(knot[1:])
    assert not is_planar(chance.sample(mesh + knot, len(mesh + knot)))


def test_a_long_line_does_not_overflow_the_stack():
    assert is_planar((n, (n + 1) % 5000) for n in range(5000))
