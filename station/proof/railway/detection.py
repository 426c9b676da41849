"""Track circuits follow the trains, except when they lose a shunt, fail, or fall together as their feed sags."""

from station.plan.graph import End
from station.plan.model import Sensor
from station.proof.railway.counts import heads
from station.proof.railway.layout import RESTART, Railway, named, rail
from station.proof.railway.names import committed, earlier, enters, failed, long_clear, occupied, on
from station.relays.expr import Contact, Expr, any_of

_SHUNTS = "A track sees a train as it enters, and at a restart, and loses it for less than `loss_of_shunt` at a time."
_MIMICS = (
    "Failures do not mimic a train that passes a signal: the first track beyond it falls, then the next,"
    " and one ahead is still down when the first has been clear for `loss_of_shunt`."
)
_UNDETECTED = "From where a train comes onto track with no detection, it goes on sight as far as the next signal."
_FALSE_SIGNS = "Sensors do not show a train going through the track beyond a signal while its driver has yet to come."


def draw(railway: Railway) -> None:
    plan, graph = railway.plan, railway.plan.graph
    for track in railway.tracks:
        reads_clear = railway.terminals.inputs[track]
        there = railway.keep(occupied(track), any_of(map(on, graph.ways[track])))
        fault = railway.keep(failed(track), ~reads_clear & ~there)
        railway.keep(long_clear(track), reads_clear, plan.timing.loss_of_shunt_ms, lasting=False)
        if plan.undetected(track):
            railway.assume(_UNDETECTED)
            continue
        if plan.counted(track):  # `counts` shows this
            railway.rule_out(there & reads_clear)
        else:
            must_shunt = RESTART | long_clear(track) | any_of(map(enters, graph.ends(track)))
            railway.rule_out(there & reads_clear & must_shunt, _SHUNTS)

        lost = railway.keep(rail(f"lost shunt {track}"), there & reads_clear)
        railway.odd("failed tracks", fault)
        railway.odd("lost shunts", lost)
        railway.events += [
            (fault & ~earlier(fault), f"{track} reads occupied, with no train on it."),
            (earlier(fault) & reads_clear, f"{track} recovers."),
            (lost & ~earlier(lost), f"The train on {track} loses its shunt."),
        ]
    for end in railway.governed:
        for sensor in ways_off(railway, end):
            gone = seems_gone(end, sensor.name)
            railway.keep(gone, ~long_clear(end.track) & (any_of(heads(railway, sensor)) | earlier(gone)))
    for name, signal in plan.signals.items() if railway.signalled else ():
        falls = any_of(earlier(long_clear(track)) & down for track, down in _shunted_beyond(railway, name).items())
        railway.keep(seems_past(name), ~long_clear(signal.rear) & (falls | earlier(seems_past(name))))
        for first in () if signal.automatic else railway.beyond(name):
            if first not in graph.signal_after and graph.joints[first]:
                _no_mimicry(railway, name, first)
                _no_false_signs(railway, name, first)


def mimicking(signal: str, first: End) -> Contact:
    """The track beyond the signal has failed, and then the next, or both at once."""
    return rail(f"mimicking {signal} {named(first)}")


def _no_mimicry(railway: Railway, signal: str, first: End) -> None:
    """No interlocking could tell such failures from a train."""
    graph, track, spreading = railway.plan.graph, first.track, mimicking(signal, first)
    spreads = failed(track) & any_of(failed(e.track) & ~earlier(failed(e.track)) for e in graph.ahead(first))
    railway.keep(spreading, ~long_clear(track) & ~occupied(track) & (spreads | earlier(spreading)))
    further = railway.run_from(graph.ahead(first))
    exits = dict.fromkeys(graph.signal_after[end] for end in further if end in graph.signal_after)
    seems_ahead = any_of(map(failed, dict.fromkeys(end.track for end in further)))
    seems_ahead |= any_of(seems_past(name) & any_of(_shunted_beyond(railway, name).values()) for name in exits)
    seems_ahead |= any_of(earlier(seems_gone(end, s.name)) for end in (first, *further) for s in ways_off(railway, end))
    railway.rule_out(earlier(spreading) & long_clear(track) & seems_ahead, _MIMICS)


def _no_false_signs(railway: Railway, signal: str, first: End) -> None:
    """Beside track with no detection, a sensor alone shows that a train has gone on."""
    for sensor in ways_off(railway, first):
        railway.rule_out(committed(signal) & failed(first.track) & any_of(heads(railway, sensor)), _FALSE_SIGNS)


def ways_off(railway: Railway, end: End) -> list[Sensor]:
    """The sensors that count this movement out onto track with no detection."""
    plan = railway.plan
    unseen = dict.fromkeys(onward.track for onward in plan.graph.ahead(end) if not railway.seen(onward))
    return [sensor for track in unseen if plan.counted(end.track) and (sensor := plan.sensor_at(end, track))]


def seems_gone(end: End, sensor: str) -> Contact:
    """That sensor has given a sign since the track last counted as clear."""
    return rail(f"seems gone {named(end)} by {sensor}")


def seems_past(signal: str) -> Contact:
    """The track beyond the signal has fallen since the one behind it last counted as clear."""
    return rail(f"seems past {signal}")


def _shunted_beyond(railway: Railway, signal: str) -> dict[str, Expr]:
    return {end.track: ~railway.terminals.inputs[end.track] for end in railway.beyond(signal)}
