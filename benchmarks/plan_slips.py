"""How many slips in a plan does `check` catch? `python -m benchmarks.plan_slips [--missed] [FILE...]`

Each kind of slip is made at every place where it can be, in the shipped plans and any others given. A file's other
tables would give many slips away, so only the kinds of the switches and signals, and the crossings, are kept.
"""

import argparse
import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from station.errors import FileError
from station.plan.table import Table
from station.plant.load import read_plant

ROOT = Path(__file__).parent.parent
GARDENS = [
    [
        "Lawn S1> Pond[1N] <S2 Platform S3> Shed[2N] <S4 Tunnel Lawn",
        "Lawn S1> Pond[1R] <S5 Loop S6> Shed[2R] <S4 Tunnel",
    ],
    ["Station Sig1> Bridge Rockery", "Rockery Sig2> Cutting Orchard", "Orchard Sig3> Viaduct Station"],
    ["Meadow UpHome> Throat[1N] <MainStarter Platform", "Meadow UpHome> Throat[1R] <BayStarter Bay"],
]
KEPT = {"signals": ("distant",), "switches": ("kind", "form"), "crossings": ("islands", "approaches")}
TRACK = re.compile(r"[\w-]+(?=[/\[]|$)")
LOOKS = {"1": "I", "0": "O", "I": "1", "l": "1", "O": "0", "o": "0", "5": "S", "S": "5"}

Lines = list[list[str]]
Slip = Callable[[Lines], Iterable[Lines]]


def at_each_word(change: Callable[[str], Iterable[str]]) -> Slip:
    def slips(lines: Lines) -> Iterator[Lines]:
        for row, line in enumerate(lines):
            for column, word in enumerate(line):
                for typed in change(word):
                    if typed != word:
                        yield [*lines[:row], [*line[:column], *typed.split(), *line[column + 1 :]], *lines[row + 1 :]]

    return slips


def at_each_signal(change: Callable[[str], str]) -> Slip:
    """Wherever the plan names it, since a signal that is typed two ways is refused at once."""

    def slips(lines: Lines) -> Iterator[Lines]:
        for signal in dict.fromkeys(word for line in lines for word in line if is_signal(word)):
            yield [" ".join(change(word) if word == signal else word for word in line).split() for line in lines]

    return slips


def in_each_name(change: Callable[[str, int], str]) -> Slip:
    """Only of tracks that are named twice: to misspell the only mention is just to rename it."""

    def slips(lines: Lines) -> Iterable[Lines]:
        uses = Counter(match[0] for line in lines for word in line if (match := TRACK.match(word)))

        def misspell(word: str) -> Iterator[str]:
            name = match[0] if (match := TRACK.match(word)) and uses[match[0]] > 1 else ""
            return (typed + word[len(name) :] for n in range(len(name)) if (typed := change(name, n)))

        return at_each_word(misspell)(lines)

    return slips


def at_each_line(change: Callable[[list[str]], Lines]) -> Slip:
    return lambda lines: (
        [*lines[:n], *change(line), *lines[n + 1 :]] for n, line in enumerate(lines) if len(lines) > 1
    )


def is_signal(word: str) -> bool:
    return word != word.strip("<>")


def turned(word: str) -> str:
    return word if not is_signal(word) else f"<{word[:-1]}" if word.endswith(">") else f"{word[1:]}>"


def each_match(pattern: str, change: Callable[[str], str]) -> Slip:
    return at_each_word(lambda w: (w[: m.start()] + change(m[0]) + w[m.end() :] for m in re.finditer(pattern, w)))


def beside_plain_tracks(*forms: str) -> Slip:
    return at_each_word(lambda word: (form.format(word) for form in forms if TRACK.fullmatch(word)))


SLIPS: dict[str, Slip] = {
    "A look-alike character": in_each_name(lambda s, n: s[:n] + LOOKS.get(s[n], s[n]) + s[n + 1 :]),
    "Two characters swapped": in_each_name(lambda s, n: s[:n] + s[n : n + 2][::-1] + s[n + 2 :]),
    "A character dropped": in_each_name(lambda s, n: s[:n] + s[n + 1 :]),
    "A character doubled": in_each_name(lambda s, n: s[: n + 1] + s[n:]),
    "A wrong character": in_each_name(lambda s, n: s[:n] + ("8" if s[n].isdigit() else "k") + s[n + 1 :]),
    "An arrow left off": at_each_signal(lambda word: word.strip("<>")),
    "An arrow turned round": at_each_signal(turned),
    "A signal left out": at_each_signal(lambda word: ""),
    "Brackets left off": at_each_word(lambda word: [re.sub(r"[\[\]]", "", word), word.partition("[")[0]]),
    "N and R mixed up": each_match(r"[NR](?=[,\]])", {"N": "R", "R": "N"}.__getitem__),
    "A wrong switch number": each_match(r"(?<=[\[,])\w+(?=[NR][,\]])", lambda name: name + "8"),
    "A line left out": at_each_line(lambda line: []),
    "A line written backwards": at_each_line(lambda line: [[turned(word) for word in reversed(line)]]),
    "Prose": beside_plain_tracks("{} to", "then {}", "{} Line", "track {}", "Up Main {}", "{} Platform 1"),
}


def text_of(lines: Lines, data: dict) -> str:
    text = f'format = 1\nname = "slip"\nplan = {json.dumps([" ".join(line) for line in lines], indent=1)}\n'
    for group, keys in KEPT.items():
        for name, table in data.get(group, {}).items():
            if kept := "".join(f"{key} = {json.dumps(table[key])}\n" for key in keys if key in table):
                text += f"[{group}.{name}]\n{kept}"
    return text


def reading(text: str) -> tuple[object, set[str]]:
    """The railway that the file describes, or None if it is refused; and the warnings."""
    root = Table.parse(text, "slip.toml")
    try:
        plant = read_plant(root)
    except FileError:
        plant = None
    graph = plant and ({end: set(tied) for end, tied in plant.graph.joints.items()}, plant.graph.signal_after)
    return graph, {warning.what for warning in root.problems.warnings}


def trials(data: dict, most: int | None = None) -> Iterator[tuple[str, str, Lines]]:
    """The kind of each slip that changes the railway; "refused", "warned" or "missed"; and the plan as typed."""
    lines = [line.split() for line in data["plan"]]
    sound, known = reading(text_of(lines, data))
    if sound is None:
        raise ValueError(f"{data['plan']} is refused as it stands")
    for kind, slip in SLIPS.items():
        for typed in islice(slip(lines), most):
            railway, warnings = reading(text_of(typed, data))
            if railway != sound:
                yield kind, "refused" if railway is None else "warned" if warnings - known else "missed", typed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--missed", action="store_true", help="print the lines of each slip that passes")
    options = parser.parse_args()
    files = [*sorted(ROOT.glob("config/**/*.toml")), *sorted(ROOT.glob("station/**/*.toml")), *options.files]
    stations = [*(tomllib.loads(file.read_text()) for file in files), *({"plan": plan} for plan in GARDENS)]
    plans = {str(data["plan"]): data for data in stations if "plan" in data}
    counts = Counter[tuple[str, str]]()
    for data in plans.values():
        for kind, outcome, typed in trials(data):
            counts.update([(kind, outcome), ("All", outcome)])
            if outcome == "missed" and options.missed:
                changed = set(map(" ".join, typed)) ^ set(data["plan"])
                print(f"{kind}:", " | ".join(f"{'-+'[line not in data['plan']]} {line}" for line in sorted(changed)))
    print(f"{len(plans)} plans\n{'':26} refused  warned  missed  caught")
    for kind in (*SLIPS, "All"):
        refused, warned, missed = (counts[kind, outcome] for outcome in ("refused", "warned", "missed"))
        print(f"{kind:26} {refused:7} {warned:7} {missed:7} {(refused + warned) / (refused + warned + missed):7.1%}")


if __name__ == "__main__":
    main()
