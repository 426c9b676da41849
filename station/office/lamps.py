"""What each signal's aspect means, and which lamps it has lit, for a page that knows no signal system."""

from collections.abc import Mapping

from station.plant.published.faces import Face


def readings(faces: Mapping[str, Face], signals: Mapping[str, str]) -> dict[str, str]:
    """In the words that every system shares. An aspect that a face does not list is taken as it comes."""
    return {
        name: next((each.reads for each in face.aspects if each.called == called), called)
        for name, face in faces.items()
        if (called := signals.get(name))
    }


def lit_lamps(
    faces: Mapping[str, Face],
    signals: Mapping[str, str],
    variants: Mapping[str, str],
    indicators: Mapping[str, Mapping[str, bool]],
) -> dict[str, dict[str, str]]:
    found = {}
    for name, face in faces.items():
        called = signals.get(name)  # after a breach it is stop, even for an automatic signal
        alike = [each for each in face.aspects if each.called == called] or face.aspects[: called == "stop"]
        if shown := next((each for each in alike if each.name == variants.get(name)), next(iter(alike), None)):
            with_it = [lamp for lamp, on in indicators.get(name, {}).items() if on and shown is not face.aspects[0]]
            found[name] = dict.fromkeys((*shown.steady, *with_it), "on") | dict.fromkeys(shown.flashing, "flashing")
    return found
