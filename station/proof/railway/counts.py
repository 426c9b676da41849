"""What really is on each track between sensors, as wheels and trains go by them.

Here the model knows which way each train is going, which a sensor with one head does not. It is shown that such a track
never reads clear with anything on it. The rest of the railway can then take it for a track circuit.
"""

from station.plan.model import ALL, MOST_AXLES, MOST_TRAINS, Plan, Sensor
from station.proof.railway.layout import RESTART, Railway, rail
from station.proof.railway.names import earlier
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of

UNSEEN = "no track between sensors reads clear with a train on it"
_SEES = "A sensor gives a sign for each wheel or train that passes, and for nothing else, unless it reads dead."
_RESET = "A track is reset only when it is empty. Whatever is put on it by hand is at once given with `add`."
_TAIL = "Where trains are counted, each passes a sensor within its `tail`, and the next comes no sooner."
_ONE_HEAD = (
    "No train goes back out by the one-headed sensor that it came in by. None comes in over one from track that is not"
    " counted, while a train that came in at another end is still there."
)
_REMEMBERED = "Nothing is moved while the station is off, and its last count had been stored."

Moves = dict[str, tuple[Expr, Expr]]  # by track: something comes in, and something goes out


def sure(track: str) -> Contact:
    """The model itself knows what is there. It gives up when a sensor is blind, or there is too much to count."""
    return rail(f"sure of {track}")


def held(plan: Plan, track: str) -> list[Contact]:
    """The axles or trains that are there, in binary."""
    most = MOST_AXLES if plan.counts_axles(track) else MOST_TRAINS
    return [rail(f"{2**place} on {track}") for place in range(most.bit_length())]


def came_in(track: str, sensor: str) -> Contact:
    return rail(f"came into {track} at {sensor}")


def from_far(sensor: str) -> Contact:
    """The wheel that is on it came from its second side."""
    return rail(f"wheel at {sensor} is from afar")


def across(sensor: str) -> Contact:
    """A wheel of the train that is passing has crossed it."""
    return rail(f"train across {sensor}")


def astride(track: str, sensor: str) -> Contact:
    return rail(f"train astride {sensor} on {track}")


def on_card(relay: Contact) -> Contact:
    return rail(f"on the card: {relay.name}")


def draw(railway: Railway) -> None:
    plan = railway.plan
    railway.assume(_SEES)
    moves: dict[str, Moves] = {}
    blind: dict[str, Expr] = {}
    for name, sensor in plan.sensors.items():
        if plan.counted_at(sensor):
            railway.keep(_passing(name), _on(railway, sensor), lasting=False, drop_ms=sensor.tail_ms)
            moves[name], jumps = (_wheels if sensor.kind == "axles" else _trains)(railway, sensor)
            blind[name] = jumps | railway.terminals.inputs[f"{name}.sensor.lost"]
    for track in railway.tracks:
        at = plan.sensors_on[track]
        still = ~RESTART & ~any_of(_on(railway, s) | earlier(_on(railway, s)) for s in at)
        put_on = {s.name: railway.terminals.controls[f"add {track} from {s.name.lower()}"] & still for s in at}
        own = [(moves[name][track][0] | by_hand, moves[name][track][1]) for name, by_hand in put_on.items()]
        _track(railway, track, own, any_of(blind[s.name] for s in at))
    for stored, recalled in (pair for name, pair in railway.terminals.kept.items() if ".stored-" in name):
        railway.rule_out(_differ(recalled, RESTART & earlier(railway.keep(on_card(stored), stored))), _REMEMBERED)


def heads(railway: Railway, sensor: Sensor) -> list[Contact]:
    return [railway.terminals.inputs[sensor.name + end] for end in ((".a", ".b") if sensor.kind == "axles" else ("",))]


def _on(railway: Railway, sensor: Sensor) -> Expr:
    return any_of(heads(railway, sensor))


def _passing(sensor: str) -> Contact:
    return rail(f"passing {sensor}")


def _differ(one: Expr, other: Expr) -> Expr:
    return one & ~other | ~one & other


def _wheels(railway: Railway, sensor: Sensor) -> tuple[Moves, Expr]:
    """A wheel comes onto the head on its own side, rocks as it likes, and goes off by the head on either side."""
    plan, name, (a, b), on = railway.plan, sensor.name, heads(railway, sensor), _on(railway, sensor)
    far = railway.keep(from_far(name), earlier(on & from_far(name)) | ~earlier(on) & b, lasting=False)
    onward, back = ~on & earlier(b & ~far), ~on & earlier(a & far)
    first = ~earlier(
        railway.keep(across(name), _passing(name) & (onward | back | earlier(across(name))), lasting=False)
    )
    moves: Moves = {}
    for track in plan.counted_at(sensor):
        counts = TRUE if plan.counts_axles(track) else first
        comes, goes = (back, onward) if track == sensor.between[0] else (onward, back)
        moves[track] = comes & counts, goes & counts
    return moves, _differ(a, earlier(a)) & _differ(b, earlier(b))


def _trains(railway: Railway, sensor: Sensor) -> tuple[Moves, Expr]:
    plan, name = railway.plan, sensor.name
    train, back = _on(railway, sensor) & ~earlier(_passing(name)), railway.choose(f"pass {name} backward")
    moves: Moves = {}
    for track in plan.counted_at(sensor):
        inward = back if track == sensor.between[0] else ~back
        comes, goes = moves[track] = train & inward, train & ~inward
        due = earlier(any_of(came_in(track, s.name) for s in plan.sensors_on[track] if s is not sensor))
        railway.rule_out(goes & earlier(sure(track)) & ~due, _ONE_HEAD)
        if len(plan.counted_at(sensor)) == 1:
            railway.rule_out(comes & due, _ONE_HEAD)
        railway.events.append((comes, f"A train passes {name} into {track}."))
    return moves, FALSE


def _looked_at(railway: Railway, name: str, at: list[Sensor], busy: Expr) -> Expr:
    """Someone says that it is empty, and it is. A control may follow the lifting off of stock."""
    inputs = railway.terminals.inputs
    quiet = all_of(~_on(railway, s) & ~earlier(_on(railway, s)) & ~inputs[f"{s.name}.sensor.lost"] for s in at)
    railway.rule_out(inputs[f"{name}.reset"] & busy, _RESET)
    return (railway.terminals.controls[f"reset {name}"] | inputs[f"{name}.reset"]) & quiet


def _track(railway: Railway, track: str, moves: list[tuple[Expr, Expr]], blind: Expr) -> None:
    plan, at, digits = railway.plan, railway.plan.sensors_on[track], held(railway.plan, track)
    used, busy = [s for s in plan.sensors.values() if plan.counted_at(s)], any_of(digits)
    in_use = earlier(busy) | any_of(railway.terminals.controls[f"add {track} from {s.name.lower()}"] for s in at)
    emptied = _looked_at(railway, track, at, in_use) | _looked_at(railway, ALL, used, in_use)
    emptied = railway.keep(rail(f"emptied {track}"), emptied)
    comings, goings = ([move[way] for move in moves] for way in (0, 1))
    comes, goes = any_of(comings), any_of(goings)
    railway.odd("needless moves", comes | goes)
    two_at_once = any_of(one & any_of(each[:n]) for each in (comings, goings) for n, one in enumerate(each))
    too_much = earlier(sure(track)) & (two_at_once | comes & earlier(all_of(digits)) | goes & earlier(~busy))
    still = railway.keep(rail(f"still {track}"), ~any_of(_passing(sensor.name) for sensor in at))
    lasts = ~RESTART | (earlier(still) & still if plan.remember_counts else FALSE)
    railway.keep(sure(track), ~blind & (emptied | earlier(sure(track)) & lasts & ~too_much))

    for place, digit in enumerate(digits):
        lower = [earlier(each) for each in digits[:place]]
        turns = comes & ~goes & all_of(lower) | goes & ~comes & ~any_of(lower)
        railway.keep(digit, sure(track) & ~emptied & _differ(earlier(digit), turns))
    there = busy | ~sure(track)
    for sensor, coming in zip(at, comings, strict=True):
        name, stays = sensor.name, earlier(astride(track, sensor.name)) & _passing(sensor.name) & ~emptied
        there |= railway.keep(astride(track, name), _on(railway, sensor) | stays, lasting=False)
        if not plan.counts_axles(track):
            railway.keep(came_in(track, name), busy & (coming | earlier(came_in(track, name))))
            railway.assume(_TAIL)
    wrong = there & railway.terminals.inputs[track]
    railway.never(UNSEEN, f"{track} reads clear, and a train may be on it", wrong, plan.graph.line_of(track))
    railway.blame.append((wrong, f"expect track {track} occupied"))
