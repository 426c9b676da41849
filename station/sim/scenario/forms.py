"""Matches the words of a step against forms such as `jam {switch}`, and says what is wrong if none fits.

Every form is tried, so a track, a switch and a signal may share a name: the other words decide.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

from station.core import Logic
from station.core.controls import control_verbs
from station.errors import WordingError, suggest
from station.text import check_name, find_name, lookalike, quoted

KINDS: dict[str, Callable[[Logic], Iterable[str]]] = {
    "track": lambda logic: logic.plant.tracks,
    "switch": lambda logic: logic.plant.switches,
    "signal": lambda logic: logic.plant.masts,
    "crossing": lambda logic: logic.plant.crossings,
    "block": lambda logic: logic.plant.blocks,
    "sensor": lambda logic: logic.plant.sensors,
    "input": lambda logic: logic.inputs,
    "output": lambda logic: logic.outputs,
    "relay": lambda logic: [*logic.network.names, *logic.schematic.former_names],
    "station": lambda logic: [logic.plant.name],
}


@dataclass(frozen=True)
class Form:
    """Its pattern has plain words, choices `{a|b}`, names of KINDS, `{train}`, a new `{name}`, and `{...}`.

    `{...}` is the rest of the step, which `rest` reads. `where` says what a step means when it fits several
    stations: it is ambiguous, it is for all of them, any one will do, or it is about none in particular.
    """

    pattern: str
    act: Callable[..., Any]
    where: Literal["one", "all", "any", "none"] = "one"
    rest: Callable[["Names", list[str]], Any] | None = None

    @cached_property
    def parts(self) -> list[str]:
        return self.pattern.split()

    def __str__(self) -> str:
        return " ".join(p[1:-1].upper() if _kind(p) else p.strip("{}") for p in self.parts)


class Match(NamedTuple):
    form: Form
    words: dict[str, list[Any]]  # by station: what stood for each of the pattern's braces


def _kind(part: str) -> str | None:
    return part[1:-1] if part[1:-1] in (*KINDS, "train", "name") and part[0] == "{" else None


def _choices(part: str) -> list[str]:
    return part.strip("{}").split("|")


def _fits(form: Form, words: Sequence[str]) -> bool:
    """Whether the words have this form's shape, whatever their names are."""
    parts = form.parts[:-1] if form.rest else form.parts
    if len(words) < len(parts) or (len(words) > len(parts) and not form.rest):
        return False
    return all(_kind(p) or word.lower() in _choices(p) for p, word in zip(parts, words, strict=False))


class Names:
    """The names that steps may use: those of some stations, and the trains that have been brought on."""

    def __init__(self, logics: Iterable[Logic]) -> None:
        self.logics = {logic.plant.name: logic for logic in logics}
        self.trains: dict[str, str] = {}
        self._spellings: dict[tuple[str, str], dict[str, str]] = {}

    @cached_property
    def verbs(self) -> dict[str, None]:
        """The first words of the controls that any of the stations takes."""
        return {verb: None for logic in self.logics.values() for verb in control_verbs(logic)}

    @cached_property
    def aspects(self) -> tuple[str, ...]:
        masts = (mast for logic in self.logics.values() for mast in logic.plant.masts.values())
        return tuple(dict.fromkeys(aspect.called for mast in masts for aspect in mast.system.aspects.values()))

    def stations(self, words: Sequence[str]) -> tuple[list[str], list[str]]:
        """The stations that a step may be about, and its words without a leading `station:`."""
        if len(words) > 1 and words[0].endswith(":"):
            return [find_name(words[0][:-1], self.logics, "station")], list(words[1:])
        return list(self.logics), list(words)

    def place(self, word: str) -> tuple[str, str]:
        """The station and track that a word names."""
        ((station, (track,)),) = self.match([Form("{track}", str)], [word]).words.items()
        return station, track

    def match(self, forms: Sequence[Form], words: Sequence[str]) -> Match:
        stations, words = self.stations(words)
        shaped = [form for form in forms if _fits(form, words)]
        for form in shaped:
            found = {s: names for s in stations if (names := self._read(form, words, s)) is not None}
            if not found:
                continue
            if form.where == "none":
                found = dict([next(iter(found.items()))])
            if len(found) > 1 and form.where == "one":
                raise ambiguous(words, found)
            if form.rest:
                rest = form.rest(self, words[len(form.parts) - 1 :])
                found = {station: [*names, rest] for station, names in found.items()}
            return Match(form, found)
        raise lookalike(" ".join(words)) or (
            self._unknown_name(shaped, words, stations) if shaped else self._unknown_form(forms, words, stations)
        )

    def _known(self, kind: str, station: str) -> dict[str, str]:
        if kind == "train":
            return self.trains
        if (kind, station) not in self._spellings:
            self._spellings[kind, station] = {name.lower(): name for name in KINDS[kind](self.logics[station])}
        return self._spellings[kind, station]

    def _find(self, kind: str, word: str, station: str) -> str | None:
        if kind == "name":
            return word
        return self._known(kind, station).get(word.lower().removeprefix(f"{station.lower()}:"))

    def _read(self, form: Form, words: Sequence[str], station: str) -> list[Any] | None:
        names: list[Any] = []
        for part, word in zip(form.parts, words, strict=False):
            if kind := _kind(part):
                names.append(check_name(word) if kind == "name" else self._find(kind, word, station))
            elif "|" in part:
                names.append(word.lower())
        return None if None in names else names

    def _unknown_name(self, shaped: list[Form], words: list[str], stations: list[str]) -> WordingError:
        missing = [
            (word, kind)
            for form in shaped
            for part, word in zip(form.parts, words, strict=False)
            if (kind := _kind(part)) and not any(self._find(kind, word, s) for s in stations)
        ]
        if not missing:
            return WordingError("these names are not all at one station", "Write a step for each station.")
        word = missing[0][0]
        kinds = list(dict.fromkeys(kind for other, kind in missing if other == word))
        prefix, colon, name = word.rpartition(":")
        if colon:
            stations = [find_name(prefix, self.logics, "station")]
        known = [known for kind in kinds for s in stations for known in self._known(kind, s).values()]
        at = f" at {stations[0]}" if len(stations) < len(self.logics) else ""
        otherwise = 'Bring it on first, like "train 26 east at WA".' if kinds == ["train"] else ""
        return WordingError(f"there is no {' or '.join(kinds)} {quoted(name)}{at}", suggest(name, known, otherwise))

    def _unknown_form(self, forms: Sequence[Form], words: list[str], stations: list[str]) -> WordingError:
        """Offers the forms that agree with the most words from the start."""

        def agrees(part: str, word: str) -> bool:
            kind = _kind(part)
            return any(self._find(kind, word, s) for s in stations) if kind else word.lower() in _choices(part)

        def reach(form: Form) -> int:
            agreed = [agrees(part, word) for part, word in zip(form.parts, words, strict=False)]
            return [*agreed, False].index(False)

        furthest = max(map(reach, forms))
        nearest = [form for form in forms if reach(form) == furthest]
        what = f"{quoted(' '.join(words))} is not a step"
        next_parts = [form.parts[furthest] for form in nearest if furthest < len(form.parts)]
        next_words = [word for part in next_parts if not _kind(part) for word in _choices(part)]
        shapes = "Write " + ", or ".join(f'"{form}"' for form in nearest) + "."
        otherwise = shapes if len(nearest) <= 6 else "The steps are listed in docs/reference/scenarios.md."
        guess = suggest(words[furthest], next_words, otherwise) if words[furthest:] else otherwise
        # The nearest spelling may be far off in meaning, so the choices follow it.
        return WordingError(what, guess if guess == otherwise else f"{guess} {otherwise}")


def ambiguous(words: Sequence[str], stations: Iterable[str]) -> WordingError:
    first, *others = stations
    what = f"{quoted(' '.join(words))} could be at {first} or {others[0]}{', or elsewhere' * (len(others) > 1)}"
    return WordingError(what, f'Write the name as {first}:NAME, or start the step with "{first}:".')
