"""Sensors: what the heads say of a passing train, and the signs that they cannot be trusted (rules 30 and 31).

An axle counter's heads overlap, so a wheel covers one, then both, then the other. Head `a` is on the side of the track
that `between` names first.
"""

from typing import NamedTuple

from station.circuits.names import clear, entered, held
from station.circuits.sheet import Input, Sheet
from station.names import relays, terminals
from station.names.terminals import POWER, track_relay
from station.plan.model import Sensor
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of, late, up, was

SCANNED = was("station.scanned")  # down in the first scan only
DIP = up("station.power.changed")
_LEAST_WAIT_MS = 1_000


class Signs(NamedTuple):
    """Each count closes for one scan. It is of axles or of trains, as the track has it."""

    into: dict[str, Expr]  # by track
    out_of: dict[str, Expr]
    doubtful: Expr  # it has given a sign that cannot be counted
    failed: Expr


def covered(sensor: Sensor) -> Expr:
    return any_of(terminals.heads(sensor))


def passing(sensor: Sensor) -> Expr:
    """From a train's first sign until `tail` after its last."""
    return up(f"{sensor.name}.sensor.passing") if sensor.tail_ms else covered(sensor)


def idle(sensor: Sensor) -> Expr:
    """Nothing is at it, and nothing is being counted."""
    return all_of(~head & ~late(head) for head in terminals.heads(sensor)) & ~terminals.sensor_lost(sensor.name)


def draw_inputs(sheet: Sheet, sensor: Sensor) -> None:
    name, (near, far) = sensor.name, sensor.between
    places = [f"between {near} and {far or 'the edge'}"]
    if sensor.kind == "axles":
        places = [f"head on the side of {side or 'the edge'}" for side in sensor.between]
    for head, place in zip(terminals.heads(sensor), places, strict=True):
        terminal = Input(head.name, "sensor", name, f"{sensor.kind} sensor, {place}", restrictive=True)
        sheet.input(terminal, on=f"something is at sensor {name}")
    words = f"sensor {name} cannot be read, or has missed a pulse"
    sheet.input(Input(terminals.sensor_lost(name).name, "health", name, words, required=False), on=words)


def draw_signs(sheet: Sheet, sensor: Sensor) -> Signs:
    name, on = sensor.name, covered(sensor)
    if sensor.tail_ms:
        sheet.relay(f"{name}.sensor.passing", on, f"a train may be passing {name}", drop_ms=sensor.tail_ms)
    stuck: Expr = sheet.relay(f"{name}.sensor.stuck", on, f"{name} has been on for too long", pick_ms=sensor.stuck_ms)
    if sensor.kind != "axles":  # a loose contact is never on for long, and would pass for one train
        busy = sheet.relay(f"{name}.sensor.busy", on, f"{name} was on just now", drop_ms=_LEAST_WAIT_MS)
        time_ms = sensor.stuck_ms + _LEAST_WAIT_MS
        stuck |= sheet.relay(f"{name}.sensor.restless", busy, f"{name} never rests", pick_ms=time_ms + 1)
    # A beam that loses its feed looks just like one that is covered.
    failed = stuck | terminals.sensor_lost(name) | on & DIP
    return Signs(*(_two_heads if sensor.kind == "axles" else _one_head)(sheet, sensor), failed)


def _two_heads(sheet: Sheet, sensor: Sensor) -> tuple[dict[str, Expr], dict[str, Expr], Expr]:
    plant, tag, (a, b) = sheet.plant, f"{sensor.name}.sensor", terminals.heads(sensor)
    wheels = []
    for first, last, letter in ((a, b, "a"), (b, a, "b")):
        came = was(f"{tag}.from-{letter}")
        sheet.relay(came.name, first & ~late(a) & ~late(b) | came & (a | b), f"a wheel came to {first.name} first")
        wheels.append(sheet.relay(f"{tag}.wheel-from-{letter}", came & late(last) & ~a & ~b, "a wheel has crossed"))
    jumps = _moves(a) & _moves(b)
    # One wheel may touch a head and roll back. With a second, the other head is more likely dead.
    sheet.relay(f"{tag}.spanned", a & b | was(f"{tag}.spanned") & (a | b), "the wheel has covered both heads")
    alone = (late(a) | late(b)) & ~a & ~b & ~was(f"{tag}.spanned")
    mended = a & b | any_of(map(declared, plant.counted_at(sensor)))
    sheet.relay(f"{tag}.touched", alone | was(f"{tag}.touched") & ~mended, "a wheel has touched only one head")
    doubtful = jumps | alone & was(f"{tag}.touched")

    trains = wheels
    if not all(map(plant.counts_axles, plant.counted_at(sensor))):
        went = [was(f"{tag}.train-from-{letter}") for letter in "ab"]
        for wheel, stick in zip(wheels, went, strict=True):
            sheet.relay(stick.name, (wheel | stick) & passing(sensor), "the train that is passing went this way")
        trains = [sheet.relay(f"{w.name}.first", w & ~went[0] & ~went[1], "it is a train's first") for w in wheels]
        doubtful |= wheels[0] & went[1] | wheels[1] & went[0]
    into: dict[str, Expr] = {}
    out_of: dict[str, Expr] = {}
    for side, track in enumerate(sensor.between):
        if track and plant.counted(track):
            counts = wheels if plant.counts_axles(track) else trains
            out_of[track], into[track] = counts[side], counts[1 - side]
    return into, out_of, doubtful


def _moves(head: Contact) -> Expr:
    return head & ~late(head) | ~head & late(head)


def _one_head(sheet: Sheet, sensor: Sensor) -> tuple[dict[str, Expr], dict[str, Expr], Expr]:
    """It gives no direction. A sign is a train leaving the side that holds one which came in at another end."""
    plant, name, tracks = sheet.plant, sensor.name, sheet.plant.counted_at(sensor)
    begins = covered(sensor) & ~was(f"{name}.sensor.passing")
    sign = sheet.relay(f"{name}.sensor.sign", begins, f"a train has come to {name}")
    due = {t: any_of(late(relays.came_by(t, s.name)) for s in plant.sensors_on[t] if s is not sensor) for t in tracks}
    doubtful = FALSE
    for track in tracks:
        other = sensor.beyond(track)
        if other in due:
            doubtful |= due[track] & (due[other] | ~late(relays.count_known(other)))
        elif other and not plant.undetected(other):
            doubtful |= due[track] & _opposing(sheet, sensor, other, sign & due[track])
    if len(tracks) == 2:
        doubtful |= all_of(late(relays.count_known(track)) & ~due[track] for track in tracks)
    # If neither train has any other way out, one has most likely passed this sensor unseen.
    ends = [each for track in tracks for each in plant.sensors_on[track]]
    missed = (
        all_of(due.values()) if len(ends) == 4 == 2 * len(tracks) and all(s.kind != "axles" for s in ends) else FALSE
    )
    return {t: sign & ~due[t] for t in tracks}, {t: sign & due[t] for t in tracks}, sign & doubtful | missed


def _opposing(sheet: Sheet, sensor: Sensor, circuit: str, goes_there: Expr) -> Expr:
    """A train is on the track circuit beyond, and is neither the one at the sensor nor one that went that way."""
    tag, time_ms = f"{sensor.name}.sensor", max(_LEAST_WAIT_MS, sensor.tail_ms)
    there = sheet.relay(f"{tag}.beyond", ~track_relay(circuit), f"{circuit} is not newly occupied", pick_ms=time_ms)
    ours, onto = was(f"{tag}.sent-on"), sensor.ends[sensor.between.index(circuit)]
    for section in (s for s in sheet.plant.sections_on[circuit] if s.end.other in onto):  # it was signalled there
        locked = late(held(section)) if sheet.plant.controlled(section.over) else FALSE
        goes_there |= entered(circuit) & (locked | any_of(late(relays.proceed(name)) for name in section.signals))
    sheet.relay(ours.name, (goes_there | ours) & (passing(sensor) | ~clear(circuit)), f"a train went onto {circuit}")
    return there & ~ours


def declared(track: str) -> Contact:
    """For one scan: a counted track has been reset."""
    return up(f"{track}.count.reset")


def draw_common(sheet: Sheet) -> None:
    sheet.relay(SCANNED.name, ~FALSE, "the station has started")
    changes = SCANNED & _moves(POWER)
    sheet.relay(DIP.name, changes, "the power has just gone off or come back", drop_ms=_LEAST_WAIT_MS)
