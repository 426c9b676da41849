"""Working the editor's actions with no browser."""

import json

from station.editor.actions import Action, act
from station.editor.picture import Pictures


def station(*lines, rest=""):
    plan = "".join(f"  {json.dumps(line)},\n" for line in lines)
    return f'format = 1\nname = "a"\nplan = [\n{plan}]\n{rest}'


def click(text, do, *at, value=None):
    return act(text, "a.toml", Action(do, list(at), value)).text


def random_click(random, text, number):
    """Such as the page offers. The editor may yet refuse it."""
    picture = Pictures("a.toml").draw(text)
    panel, ends = json.loads(bytes(picture["panel"])), picture["ends"]
    loose, joints = ([end["id"] for end in ends if bool(end["beyond"]) == tied] for tied in (False, True))
    things = [("track", name) for name in panel["places"]] + [("signal", s["name"]) for s in panel["signals"]]
    things += [("switch", name) for way in panel["ways"] for name in way]
    places = dict.fromkeys(("extend", "reversing-loop", "buffer", "join"), loose)
    places |= dict.fromkeys(("turnout", "siding", "sensor"), loose + joints)
    places |= dict.fromkeys(("signal", "merge", "cut"), joints)
    places |= dict.fromkeys(("loop", "crossover", "diamond", "split", "road"), picture["plain"])
    places |= {"delete": things, "rename": things, "signals": [""], "line": [""]}
    do = random.choice([do for do in (*places, "delete") if places[do]])
    at = random.choice(places[do])
    return Action(do, list(at) if isinstance(at, tuple) else [at, random.choice(places[do])], f"New{number}")
