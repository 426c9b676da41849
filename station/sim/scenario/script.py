"""Reads a scenario. Every fault in its wording or its names is found before anything runs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from station.core import Logic, parse_control
from station.errors import Problems, WordingError, suggest
from station.sim.dispatcher.legs import Place
from station.sim.railway.makeup import MakeUp
from station.sim.scenario.expect import expectations
from station.sim.scenario.forms import Form, Match, Names, ambiguous
from station.sim.scenario.steps import FIELD_STEPS, lasts_ms, read_make_up
from station.text import find_name, lookalike, parse_duration_ms, quoted, tidy

FORMAT = 1
STEP_MS = 100
MAX_STEPS = 100_000
MAX_LINE_LENGTH = 100_000

_WORD = re.compile(r'"[^"]*"|#.*|[;"]|[^\s;#"]+')


class Order(NamedTuple):
    """A control, and where it is given."""

    station: str
    text: str
    source: str


@dataclass
class Line:
    """What happens at one instant, how long then passes, and what is expected after that."""

    number: int
    changes: list[Match] = field(default_factory=list)
    restarts: list[str] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    wait_ms: int | None = None
    lasts_ms: int = 0  # its longest step
    expectations: list[tuple[str, Match]] = field(default_factory=list)

    @property
    def takes_ms(self) -> int:
        acts = self.changes or self.restarts or self.orders
        return self.wait_ms if self.wait_ms is not None else max(STEP_MS, self.lasts_ms) if acts else 0


def _duration_ms(_: Names, words: list[str]) -> int:
    if not words:
        raise WordingError("wait needs a time", 'Write it like "wait 14 s".')
    return parse_duration_ms(" ".join(words))


def _journey(names: Names, words: list[str]) -> tuple[Place, Place, MakeUp]:
    if len(words) < 3 or words[1].lower() != "to":
        raise WordingError("the journey is not complete", 'Write it like "dispatch 26 from WA to EA".')
    return names.place(words[0]), names.place(words[2]), read_make_up(names, words[3:])


DISPATCH = Form("dispatch {name} from {...}", str, "none", _journey)
PUT_ON = Form("dispatch {name} {east|west} {...}", str, "none", read_make_up)
_WAIT = Form("wait {...}", str, "none", _duration_ms)
_RESTARTS = (Form("restart", str, "all"), Form("restart {station}", str))


def read_script(logics: Sequence[Logic], text: str, file: str) -> list[Line]:
    """Raises FileError with every problem."""
    names, problems, lines = Names(logics), Problems(file), []
    for number, steps in _written_lines(text, problems):
        line = Line(number)
        for words in steps:
            try:
                read_step(names, words, line)
            except WordingError as error:
                problems.error(number, error.what, error.remedy)
        if line.takes_ms or line.wait_ms is not None or line.expectations:
            lines.append(line)
    if not lines and not problems.failed:
        problems.error(1, "there are no steps", 'Write one on each line, like "clear 2R".')
    problems.raise_errors()
    return lines


def _written_lines(text: str, problems: Problems) -> list[tuple[int, list[list[str]]]]:
    """The number of each line, and the words of each step on it."""
    lines, count = [], 0
    for number, written in enumerate(tidy(text).split("\n"), 1):
        try:
            lines.append((number, steps := _split(written)))
        except WordingError as error:
            problems.error(number, error.what, error.remedy)
            continue
        if (count := count + len(steps)) > MAX_STEPS:
            problems.error(number, f"the scenario has more than {MAX_STEPS:,} steps", "Split it up.")
            problems.raise_errors()
    return lines


def _split(written: str) -> list[list[str]]:
    if len(written) > MAX_LINE_LENGTH:
        raise WordingError(f"the line is over {MAX_LINE_LENGTH:,} characters long", "Split it up.")
    steps: list[list[str]] = [[]]
    for word in _WORD.findall(written):
        if word == ";":
            steps.append([])
        elif word == '"':
            raise lookalike(written) or WordingError("a quote is not closed", 'Add the second ".')
        elif word[0] != "#":
            if word[0] != '"' and (mistake := lookalike(word)):
                raise mistake
            steps[-1].append(word)
    return [words for words in steps if words]


def read_step(names: Names, words: list[str], line: Line) -> None:
    forms = [*FIELD_STEPS, DISPATCH, PUT_ON, _WAIT, *_RESTARTS, *expectations(names)]
    verb = names.stations(words)[1][0].lower()
    if verb == "format":
        if [word for word in words[1:] if word != "="] != [str(FORMAT)]:
            raise WordingError(f"this release reads format {FORMAT}", "Upgrade fieldstation, or remove the line.")
        return
    if verb != "expect" and (line.expectations or line.wait_ms is not None):
        raise WordingError("only an expectation can follow a wait or an expectation", "Start a new line.")
    if not (forms_of_verb := [form for form in forms if form.parts[0] == verb]):
        line.orders += _read_control(names, words, [form.parts[0] for form in forms])
        return
    if verb in ("train", "dispatch") and len(own := names.stations(words)[1]) > 2 + (verb == "train"):
        names.trains.setdefault(own[1].lower(), own[1])  # even if the rest is faulty: one fault, one message
    step = names.match(forms_of_verb, words)
    if step.form is _WAIT:
        ((line.wait_ms,),) = step.words.values()
    elif step.form in _RESTARTS:
        line.restarts += step.words
    elif verb == "expect":
        line.expectations.append((" ".join(word for word in words if word.lower() != "expect"), step))
    else:
        line.changes.append(step)
        line.lasts_ms = max(line.lasts_ms, lasts_ms(names, step))


def _read_control(names: Names, words: list[str], other_verbs: list[str]) -> list[Order]:
    stations, words = names.stations(words)
    local = words[0].lower() == "local"
    if local and words[1:] and words[1].lower() not in ("on", "off"):
        words = words[1:]
    if words[0].lower() not in names.verbs:
        known = [*(() if local else other_verbs), *names.verbs]
        hint = suggest(words[0], known, "The steps are listed in docs/reference/scenarios.md.")
        raise WordingError(f"{quoted(words[0])} is not a {'control' if local else 'step'} here", hint)
    for word in words:
        if ":" in word:
            stations = [find_name(word.partition(":")[0], stations, "station")]
    text = " ".join(word.partition(":")[2] or word for word in words)
    controls, errors = {}, []
    for station in stations:
        try:
            controls[station] = parse_control(names.logics[station], text)
        except WordingError as error:
            errors.append(error)
    if not controls:
        # A station that has the name, but not the rest, has the most useful complaint.
        raise min(errors, key=lambda error: ("this station" in error.what, "there is no" in error.what))
    control = next(iter(controls.values()))
    if len(controls) > 1 and control.verb == "traffic":  # it is given where the trains will leave
        leaving = [s for s, c in controls.items() if names.logics[s].plant.blocks[c.name].toward == c.option]
        controls = {station: controls[station] for station in leaving or controls}
    if len(controls) > 1 and control.verb not in ("stop", "resume"):
        raise ambiguous(words, controls)
    return [Order(station, text, "local" if local else "office") for station in controls]
