"""Reads a control, in the same words from a scenario, the broker or the local panel."""

from station.circuits.sheet import Control
from station.core.logic import Logic
from station.errors import WordingError, suggest
from station.plan.graph import POSITIONS
from station.text import find_name, quoted, tidy

_MAX_LENGTH = 200
_OPT_IN = {
    **dict.fromkeys(("block", "unblock"), "blocking = true"),
    **dict.fromkeys(("unlock", "lock"), 'a hand switch with lock = "office"'),
    **dict.fromkeys(("cut-out", "cut-in"), 'a crossing with a time like cut_out = "2 h"'),
}


def control_verbs(logic: Logic) -> list[str]:
    """The words that a control may begin with. `reverse 1` is short for `throw 1 reverse`."""
    verbs = list(dict.fromkeys(control.verb for control in logic.sheet.levers))
    verbs += ["route"] * ("clear" in verbs)
    return [*verbs, *POSITIONS] if "throw" in verbs else verbs


def parse_control(logic: Logic, text: str) -> Control:
    levers = logic.sheet.levers
    if len(text) > _MAX_LENGTH:
        raise WordingError(f"the control is longer than {_MAX_LENGTH} characters", "Send one like `clear 2R`.")
    verb, *words = tidy(text).split() or [""]
    verb = verb.lower()
    if verb == "route":
        order = logic.knowledge.courses.read(words)
        return Control(verb, order.signal, order.words)
    if verb in POSITIONS and any(control.verb == "throw" for control in levers):
        if len(words) != 1:
            raise WordingError(f"`{verb}` takes the name of one switch", f"Write it like `{verb} 1`.")
        verb, words = "throw", [*words, verb]
    if len(words) <= 2 and (control := Control(verb, *words)) in levers:
        return control
    choices = [control for control in levers if control.verb == verb]
    if not choices and verb in _OPT_IN:
        raise WordingError(f"this station has no control {quoted(verb)}", f"Its file needs {_OPT_IN[verb]}.")
    if not choices:
        raise WordingError(f"this station has no control {quoted(verb)}", suggest(verb, control_verbs(logic)))
    if choices[0].name:
        kind = levers[choices[0]].kind
        if not words:
            raise WordingError(f"`{verb}` needs the name of a {kind}", f"Write it like `{choices[0]}`.")
        word = words.pop(0)
        if kind == "signal" and any(s.automatic and n.lower() == word.lower() for n, s in logic.plant.signals.items()):
            raise WordingError(f"signal {word} is automatic", "It takes no controls.")
        if kind == "signal" and word.lower() in map(str.lower, logic.plant.distants):
            raise WordingError(f"signal {word} is a distant", "It takes no controls: it follows the signal ahead.")
        name = find_name(word, {control.name: 0 for control in choices}, f"{kind} to {verb} called")
        choices = [control for control in choices if control.name == name]
    for control in choices:
        if control.option == " ".join(words).lower():
            return control
    raise WordingError(f"{quoted(text)} is not a control", f"Write {' or '.join(f'`{c}`' for c in choices)}.")
