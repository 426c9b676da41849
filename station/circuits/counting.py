"""Tracks between sensors: a count of what has come in and not gone out, which gives the track relay (rules 30 to 32).

A track counts axles if all its sensors can, and otherwise trains. The count is a binary number, one relay to a digit.
"""

from station.circuits import sensors
from station.circuits.names import clear
from station.circuits.sensors import SCANNED, Signs, covered, declared, idle, passing
from station.circuits.sheet import Control, Count, Input, Sheet
from station.names import relays, terminals
from station.names.terminals import INPUT_LOST, track_relay
from station.plan.model import ALL, RESET_HOLD_MS, Sensor
from station.plant.model import Plant
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was

_SETTLED_MS = 2_000  # a count is not stored at every axle


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for sensor in plant.sensors.values():
        sensors.draw_inputs(sheet, sensor)
    for name, firsts in plant.first_sections.items():  # rule 10
        for sensor in dict.fromkeys(sensor for first in firsts for sensor in plant.treadle(first)):
            sheet.require("signal", name, ~covered(sensor))
    if not (tracks := [track for track in plant.tracks if plant.counted(track)]):
        return
    sensors.draw_common(sheet)
    used = [sensor for sensor in plant.sensors.values() if plant.counted_at(sensor)]
    signs = {sensor.name: sensors.draw_signs(sheet, sensor) for sensor in used}
    for track in tracks:
        for sensor in plant.sensors_on[track]:
            _comes_in(sheet, track, sensor, signs[sensor.name])
    for sensor in used:
        _faults(sheet, sensor, signs)
    every = _reset(sheet, ALL, used)
    for track in tracks:
        sheet.relay(declared(track).name, every | _reset(sheet, track, plant.sensors_on[track]), "it is reset")
        _count(sheet, track, signs)
        _track_relay(sheet, track)


def trusted(plant: Plant, track: str) -> Expr:
    """A track that is occupied because its count is lost, or that clears by a reset, shows no movement of a train."""
    return up(f"{track}.count.stands") if plant.counted(track) else TRUE


def left_by(sheet: Sheet, track: str, sensor: Sensor) -> Contact:
    """The track's last sign was at this sensor. So when it clears, that is the way that the train went."""
    name = f"{track}.last-sign-{sensor.name}"
    if not sheet.has(name):
        elsewhere = any_of(covered(other) for other in sheet.plant.sensors_on[track] if other is not sensor)
        coil = late(relays.count_known(track)) & (covered(sensor) | was(name) & ~elsewhere & ~declared(track))
        sheet.relay(name, coil, f"the last sign on {track} was at {sensor.name}")
    return up(name)


def _reset(sheet: Sheet, name: str, at: list[Sensor]) -> Contact:
    """The control, or its button. That must be held, so a spike, a short or a device coming back resets nothing."""
    permit, what = all_of(map(idle, at)), "every track" if name == ALL else name
    terminal = Input(terminals.reset_button(name).name, "reset", name, f"button that resets {what}", required=False)
    button, armed = sheet.input(terminal), was(f"{name}.reset.armed")
    held = sheet.relay(f"{name}.reset.held", button, "the button has been held", pick_ms=RESET_HOLD_MS)
    sheet.relay(armed.name, ~button & ~INPUT_LOST | armed & button & ~held, "the button has been let go")
    return sheet.relay(f"{name}.reset.given", sheet.reset(name, permit) | held & armed & permit, f"{what} is reset")


def comes_in(track: str, sensor: Sensor) -> Contact:
    """For one scan: a train or an axle is counted in at this sensor."""
    return up(f"{track}.in-at-{sensor.name}")


def _comes_in(sheet: Sheet, track: str, sensor: Sensor, signs: Signs) -> None:
    """Stock that is put on by hand, or that stood there at a start, has passed no sensor. So a control can add it."""
    permit = late(relays.count_known(track)) & all_of(map(idle, sheet.plant.sensors_on[track]))
    added = sheet.control(Control("add", track, f"from {sensor.name.lower()}"), "track", permit)
    signs.into[track] = sheet.relay(comes_in(track, sensor).name, signs.into[track] | added, "something comes in")


def _disturbed(sensor: Sensor) -> Contact:
    return up(f"{sensor.name}.sensor.disturbed")


def _at(track: str, sensor: Sensor) -> Expr:
    """The train at this sensor may still be on the track."""
    return up(f"{track}.at-{sensor.name}") if sensor.tail_ms else covered(sensor)


def _faults(sheet: Sheet, sensor: Sensor, signs: dict[str, Signs]) -> None:
    """Rule 31: whatever is wrong at a sensor, the tracks on both sides of it are no longer known."""
    plant, name, own = sheet.plant, sensor.name, signs[sensor.name]
    wrong, tracks = own.doubtful, plant.counted_at(sensor)
    for track in tracks:
        others = [other.name for other in plant.sensors_on[track] if other is not sensor]
        no_room = was(f"{track}.count.full") | any_of(signs[other].into[track] for other in others)
        none_there = was(f"{track}.count.none") | any_of(signs[other].out_of[track] for other in others)
        cut_short = FALSE
        if not plant.counts_axles(track):
            # With trains from two ends, no later sign could be put down to either.
            no_room |= any_of(late(relays.came_by(track, other)) for other in others)
            # It is the same train to the sensor, but the track has been declared empty since.
            cut_short = covered(sensor) & was(f"{name}.sensor.passing") & ~was(f"{track}.at-{name}")
        miscounts = own.into[track] & no_room | own.out_of[track] & none_there | cut_short
        wrong |= late(relays.count_known(track)) & miscounts
    miscount = sheet.relay(f"{name}.sensor.miscount", wrong, f"the count at {name} cannot be right")
    failed = sheet.relay(f"{name}.sensor.failed", own.failed, f"{name} has failed")
    sheet.relay(_disturbed(sensor).name, miscount | failed, f"{name} cannot be trusted")

    lasts = ~all_of(map(relays.count_known, tracks))
    remedy = f"look at {' and '.join(tracks)}, then {' and '.join(f'`reset {track}`' for track in tracks)}"
    for key, cause, what in (
        ("miscount", miscount, f"the count at sensor {name} cannot be right"),
        ("failed", failed, f"sensor {name} is stuck, or is dead, or has missed a pulse"),
    ):
        sheet.alarm(f"{name}.{key}", cause | was(f"alarm:{name}.{key}") & lasts, f"{what}; {remedy}")
    sheet.indicate(("sensors", name), [(up(f"alarm:{name}.failed"), "failed")], "working")
    sheet.explains(name, miscount, failed)


def _count(sheet: Sheet, track: str, signs: dict[str, Signs]) -> None:
    plant, tag, at = sheet.plant, f"{track}.count", sheet.plant.sensors_on[track]
    unit, known = "axles" if plant.counts_axles(track) else "trains", relays.count_known(track)
    stored: dict[Contact, str] = {}

    def recalled(relay: Contact) -> Expr:
        if not plant.remember_counts:
            return FALSE
        stored[relay] = f"{relay.name}{relays.STORED}{unit}"
        return ~SCANNED & relays.recalled(up(stored[relay]))

    sound = ~any_of(map(_disturbed, at)) & (declared(track) | late(known) | recalled(known) & all_of(map(idle, at)))
    sheet.relay(known.name, sound, f"the count of {track} can be trusted", down=unknown(track))
    stands = sheet.relay(f"{tag}.stands", known & ~declared(track), "the count goes on from where it was")

    more, fewer = (any_of(getattr(signs[s.name], way)[track] for s in at) for way in ("into", "out_of"))
    adding = sheet.relay(f"{tag}.adding", more | was(f"{tag}.adding") & ~fewer, "the last to be counted came in")
    carry = sheet.relay(f"{tag}.steps", _either(more, fewer), "the count goes up or down by one")
    digits = relays.count_digits(plant, track)
    for place, digit in enumerate(digits):
        about = f"{2**place} of the {unit} on {track}"
        sheet.relay(digit.name, stands & (_either(late(digit), carry) | recalled(digit)), about)
        if digit != digits[-1]:
            carry = sheet.relay(f"{digit.name}.carry", carry & _either(late(digit), ~adding), "the next digit turns")
    sheet.relay(f"{tag}.full", all_of(digits), "the count is at its bound")
    none = sheet.relay(f"{tag}.none", ~any_of(digits), "all that came in has gone out", down=f"{track} is occupied")
    for sensor in () if plant.counts_axles(track) else at:
        came = relays.came_by(track, sensor.name)
        coil = ~none & (signs[sensor.name].into[track] | late(came) | recalled(came))
        sheet.relay(came.name, coil, f"the trains on {track} came in at {sensor.name}")

    if stored:  # a power cut while a train is passing leaves nothing to recall
        coil = any_of(map(passing, at))
        moving = sheet.relay(f"{tag}.moving", coil, "a train has passed a sensor just now", drop_ms=_SETTLED_MS)
        for relay, name in stored.items():
            sheet.kept_stick(name, relay & ~moving, TRUE, "it is stored for a restart")
    sheet.counts[track] = Count(unit, tuple(digit.name for digit in digits))
    sheet.indicate(("counts", track, "known"), [(known, True)], False, "count-known")


def unknown(track: str) -> str:
    return f"{track} counts as occupied until it is reset, since its count is not known"


def _either(one: Expr, other: Expr) -> Expr:
    """But not both."""
    return one & ~other | ~one & other


def _track_relay(sheet: Sheet, track: str) -> None:
    at = sheet.plant.sensors_on[track]
    for sensor in (sensor for sensor in at if sensor.tail_ms):
        name = f"{track}.at-{sensor.name}"
        words = [Phrase(f"a train may still be passing {sensor.name}", timer=f"{sensor.name}.sensor.passing")]
        coil = covered(sensor) | was(name) & passing(sensor) & ~declared(track)
        sheet.relay(name, coil, f"the train at {sensor.name} may be on {track}", up=words)
    coil = relays.count_known(track) & up(f"{track}.count.none") & ~any_of(_at(track, sensor) for sensor in at)
    known = relays.count_known(track)
    words = [Phrase(unknown(track), ~known), Phrase(f"{track} is occupied")]
    reads_clear = sheet.relay(track_relay(track).name, coil, f"{track} is clear", down=words)
    look = f"Look at {track}. If it is empty, give `reset {track}`."
    advice = (
        Phrase(look, ~known),
        Phrase(f"Wait for the train to leave {track}. If there is none, give `reset {track}`.", ~reads_clear),
    )
    for cause in (~known, ~reads_clear, ~clear(track)):
        sheet.remedy(cause, *advice)
