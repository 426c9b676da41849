"""What a scenario can expect.

Each form returns what it finds, which must be the step's last word. One with no such choice returns None if met.
"""

import re
from functools import cache

from station.errors import WordingError
from station.plan.signalling.files import shipped
from station.plan.signalling.system import DEFAULT
from station.sim.railway.field import HELD
from station.sim.scenario.forms import Form, Match, Names
from station.sim.world import Post, World

MOST_REASONS = 24


def _signal(post: Post, name: str, wanted: str) -> str:
    aspect: str = post.state()["signals"][name]
    held = post.logic.plant.masts[name].reads(aspect) in HELD
    if wanted in ("red", "danger"):
        return wanted if held and aspect != "dark" else aspect
    return wanted if wanted == "proceed" and not held else aspect


@cache
def _aspect_form(own: tuple[str, ...]) -> Form:
    usual = (aspect.called for aspect in shipped(DEFAULT).aspects.values())
    words = dict.fromkeys(("stop", "proceed", "red", "danger", *(own or usual), "dark"))
    return Form(f"expect {{signal}} {{{'|'.join(words)}}}", _signal)


def expectations(names: Names) -> list[Form]:
    """A signal's form has the aspects of the systems that these stations use."""
    return [EXPECTATIONS[0], _aspect_form(names.aspects), *EXPECTATIONS[1:]]


def _switch(post: Post, name: str, wanted: str) -> str:
    switch = post.state()["switches"][name]
    if wanted in ("locked", "free"):
        return "locked" if switch["locked"] else "free"
    return str(switch["position"])


def _track(post: Post, name: str, _: str) -> str:
    return str(post.state()["tracks"][name])


def _counted(post: Post, name: str) -> str:
    if (count := post.state().get("counts", {}).get(name)) is None:
        return "that it is not between sensors"
    return f"count {count['count']}" if count["known"] else "unknown"


def _count(post: Post, name: str, wanted: int) -> str | None:
    return None if (found := _counted(post, name)) == f"count {wanted}" else found


def _number(_: Names, words: list[str]) -> int:
    if len(words) != 1 or not re.fullmatch("[0-9]{1,6}", words[0]):
        raise WordingError("this needs one whole number", 'Write it like "expect B1 count 2".')
    return int(words[0])


def _warning(post: Post, name: str, _: str) -> str:
    return "warning" if post.state()["crossings"][name]["warning"] else "idle"


def _gates(post: Post, name: str, _: str) -> str:
    return str(post.state()["crossings"][name]["gates"] or "no gates")


def _timely(post: Post, name: str) -> str | None:
    return post.field.roads[name].shortfall


def _direction(post: Post, name: str, _: str) -> str:
    return post.state()["blocks"][name]["direction"] or "none"


def _reply(post: Post, _: str = "") -> str:
    if (reply := post.world.reply) is None:
        return "that no control has been given"
    return "accepted" if reply.accepted else "refused"


def _refusal(post: Post, text: str) -> str | None:
    if (reply := post.world.reply) is None or reply.accepted:
        return _reply(post)
    return None if text.lower() in reply.reason.lower() else "a refusal for another reason"


def _alarms(post: Post, text: str) -> str | None:
    alarms = (f"{key}: {words}" for key, words in post.state()["alarms"].items())
    return "; ".join(alarm for alarm in alarms if text.lower() in alarm.lower()) or None


def _alarm(post: Post, text: str) -> str | None:
    return None if _alarms(post, text) else _alarms(post, "") or "no alarm"


def _absent(post: Post, name: str) -> str:
    sheet = post.world.dispatcher.sheet if post.world.dispatcher else []
    waiting = any(working.name.lower() == name.lower() and not working.train for working in sheet)
    return "it waiting to come on" if waiting else "gone"


def _train(post: Post, name: str, wanted: str) -> str:
    if (train := post.world.railway.traffic.find(name)) is None:
        return _absent(post, name)
    if wanted == "non-stop":
        return f"that it has stopped {train.stops} time{'s' * (train.stops > 1)}" if train.stops else wanted
    found = "moving" if train.under_way else "stopped"
    return found if found == wanted else f"{found} on {train.tracks[-1][1]}"


def _train_on(post: Post, name: str, track: str) -> str:
    if (train := post.world.railway.traffic.find(name)) is None:
        return _absent(post, name)
    if (post.name, track) in train.tracks:
        return track
    return "it on " + ", ".join(t if station == post.name else f"{station}:{t}" for station, t in train.tracks)


def _text(_: Names, words: list[str]) -> str:
    return " ".join(word.strip('"') for word in words)


def _some_text(names: Names, words: list[str]) -> str:
    if not words:
        raise WordingError("the text is missing", "Add it, in straight quotes.")
    return _text(names, words)


# Each acts as act(post, *words).
EXPECTATIONS = [
    Form("expect {accepted|refused}", _reply, where="none"),
    Form("expect {switch} {normal|reverse|unknown|locked|free}", _switch),
    Form("expect {switch} motor {off|normal|reverse}", lambda p, name, _: p.state()["switches"][name]["motor"]),
    Form("expect {track} {occupied|clear}", _track),
    Form("expect track {track} {occupied|clear}", _track),  # for one that shares its name with a signal
    Form("expect {track} count {...}", _count, rest=_number),
    Form("expect {track} not known", lambda post, name: None if (it := _counted(post, name)) == "unknown" else it),
    Form("expect {crossing} {warning|idle}", _warning),
    Form("expect {crossing} timely", _timely),
    Form("expect {crossing} gates {up|down}", _gates),
    Form("expect {block} {east|west|none}", _direction, where="all"),
    Form("expect {relay} {up|down}", lambda post, name, _: "up" if post.il.is_up(name) else "down"),
    Form("expect {output} {on|off|flashing}", lambda post, name, _: post.output(name)),
    Form("expect mode {office|local}", lambda post, _: post.state()["mode"]),
    Form("expect train {train} {moving|stopped|non-stop|gone}", _train, where="none"),
    Form("expect train {train} at {track}", _train_on),
    Form("expect refused {...}", _refusal, "none", _some_text),
    Form("expect no alarm {...}", _alarms, "all", _text),
    Form("expect alarm {...}", _alarm, "any", _text),
]


def disappointments(world: World, step: Match, explain: bool) -> list[tuple[str, list[str]]]:
    """What was found instead, and why, at each station where the expectation fails."""
    failures = []
    for station, words in step.words.items():
        post = world.posts[station]
        found = step.form.act(post, *words)
        if found is not None and (step.form.rest or found != words[-1]):
            at = f" at {station}" if len(world.posts) > 1 and step.form.where != "none" else ""
            failures.append((found + at, _why(post, step.form, words) if explain else []))
    return [] if step.form.where == "any" and len(failures) < len(step.words) else failures


def _why(post: Post, form: Form, words: list[str]) -> list[str]:
    if "refused" in form.parts[1]:
        reply = post.world.reply
        return [reply.reason] if reply and reply.reason else []
    if not form.parts[1].startswith("{"):
        return []
    try:
        lines = post.il.explain(words[0])
    except WordingError:  # not everything that can be expected has a circuit behind it
        return []
    indents = sorted(len(line) - len(line.lstrip()) for line in lines)
    if len(lines) <= MOST_REASONS:
        return lines
    # The nearest causes say the most, so it is the deepest that are left out.
    return [line for line in lines if not line.startswith(" " * max(1, indents[MOST_REASONS]))]
