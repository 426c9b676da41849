"""Reads the switches of every kind, and the detectors that watch the trains and the rails."""

from dataclasses import replace

from station.plan.graph import Graph, ends_of
from station.plan.model import FORMS, KINDS, SPEEDS, Detection, Detector, ElectricLock, RailWatch, Switch, Timing
from station.plan.motors import SERVO_THROW_MS, THROW_MS, read_contacts, read_motor
from station.plan.table import Table
from station.plan.tables.handwritten import HandWritten

RAIL_WATCHES: tuple[RailWatch, ...] = ("off", "alarm", "hold")
_KEYS_OF = {"power": ("emergency_release",), "hand": ("lock",), "spring": ("point_lock", "target")}


def read_switch(
    name: str, table: Table, tracks: tuple[str, ...], graph: Graph, timing: Timing, hand: HandWritten
) -> Switch:
    form = table.choice("form", FORMS, Switch.form)
    kind = table.choice("kind", KINDS, Switch.kind)
    motor, (rods, contacts) = read_motor(table, kind == "power"), read_contacts(table, kind == "power")
    usual_ms = SERVO_THROW_MS if motor.kind == "servo" and not timing.throw_is_given else timing.throw_ms
    switch = Switch(
        name,
        tracks,
        throw_ms=max(motor.pulse_ms, table.duration_ms("throw", THROW_MS.get(motor.kind, usual_ms), least=1)),
        detectors=rods,
        # Only a turnout has a curve in it.
        speed=table.choice("speed", SPEEDS, Switch.speed if form == "turnout" else "full"),
        emergency_release=table.flag("emergency_release"),
        only_when=hand.circuit(table, "only_when"),
        kind=kind,
        form=form,
        lock=_electric_lock(name, table, tracks, graph),
        point_lock=table.flag("point_lock"),
        target=table.flag("target"),
        motor=motor,
        contacts=contacts,
    )
    for owner, keys in _KEYS_OF.items():
        for key in keys:
            if table.raw(key) and owner != kind:
                table.error(key, f"this is for a {owner} switch", f'Write kind = "{owner}", or remove this line.')
    if "only_when" in table and switch.kind != "power" and not switch.lock:
        table.error("only_when", "nothing here can stop the crew throwing this switch", "Give it an electric lock.")
    if switch.kind == "spring" and (len(tracks) > 1 or form != "turnout"):
        table.error("kind", "a spring switch is one turnout in one track", "Give each pair of points its own name.")
    return replace(switch, emergency_release=switch.emergency_release and switch.kind == "power")


def _electric_lock(name: str, table: Table, tracks: tuple[str, ...], graph: Graph) -> ElectricLock | None:
    lock = ElectricLock(
        by_office=table.choice("lock", ("office", "automatic"), "office") == "office",
        releasing_track=table.one_of("releasing_track", graph.ways, "track"),
        standing_ms=table.duration_ms("standing", ElectricLock.standing_ms, least=1),
    )
    for key, needed in (("releasing_track", "lock"), ("standing", "releasing_track")):
        if key in table and needed not in table:
            table.error(key, f"this means nothing without {needed}", f"Add {needed}, or remove this line.")
    # A train excuses the locking only where it stands in the way of any other that could reach the points.
    main = [way for track in tracks for way in graph.ways[track] if (name, "normal") in way.switches]
    near = {*tracks, *(tied.track for way in main for end in ends_of(way) for tied in graph.joints[end])}
    if lock.releasing_track not in (None, *near):
        what = f"{lock.releasing_track} is not on the main line at switch {name}"
        table.error("releasing_track", what, f"Name one of {', '.join(sorted(near))}.")
    elif lock.releasing_track and len(tracks) > 1:
        what = f"a train on {lock.releasing_track} does not protect the other end of crossover {name}"
        table.error("releasing_track", what, "Remove this line: the lock will then wait for the signals' time.")
    return lock if "lock" in table else None


def read_detectors(tables: dict[str, Table], graph: Graph) -> dict[str, Detector]:
    detectors = {}
    for name, table in tables.items():
        if table.require("signals", '["2R"]') and table.raw("signals") == []:
            table.error("signals", "the detector would stop no train", "List the signals that it holds.")
        detectors[name] = Detector(name, table.some_of("signals", graph.signal_lines, "signal"))
    return detectors


def read_rail_watch(
    track: str, table: Table, graph: Graph, default: RailWatch, detections: dict[str, Detection]
) -> RailWatch:
    """A track at the plan's edge cannot be watched, since trains come onto it from nowhere."""
    watch = table.choice("broken_rail", RAIL_WATCHES, default)
    if watch != "off" and (detections[track] != "circuit" or "none" in map(detections.get, graph.beside(track))):
        if "broken_rail" in table:
            what = f"this needs a track circuit on {track}, and detection on every track beside it"
            table.error("broken_rail", what, "Remove this line.")
        return "off"
    if watch == "off" or not graph.at_edge(track):
        return watch
    if "broken_rail" in table:
        what = f"{track} is at the plan's edge, so any occupancy of it may be a train"
        table.error("broken_rail", what, "Remove this line, or add the track beyond it to the plan.")
    return "off"
