"""Route locking and sectional release (rules 13 and 14).

Each section has its own relays, and its lock is fed from the one behind it through the switches as they
lie. So a lock runs from the signal to the end of the route, and falls away from the rear as a train passes.
The sequence is read from the slow track repeaters, so a loss of shunt cannot imitate it. It must end with the
train still shunting a track, so a sagging feed cannot imitate it either.
"""

from collections.abc import Callable

from station.circuits.counting import left_by, trusted
from station.circuits.emergency import Releases
from station.circuits.names import READY, STEADY, clear, clear_for, dwelt, entered, held, holding, may_lie, steered
from station.circuits.overrun import overruns
from station.circuits.sensors import covered
from station.circuits.sheet import Sheet
from station.circuits.vanish import declared_empty
from station.names import relays
from station.names.terminals import track_relay
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was

_LONGEST_SAG_MS = 1_000


def passed(section: Section) -> Expr:
    """For one scan: a train has been seen to leave this section in sequence."""
    return up(f"{section.name}.left") if section.after else FALSE


def fed_from_behind(plant: Plant, section: Section, lock: Callable[[Section], Expr] = held) -> Expr:
    """A signal's route, or the lock of the section behind, is lined onto this one."""
    signals = (steered(section, plant.first_sections[name]) & up(f"{name}.route.held") for name in section.signals)
    return any_of([*signals, *(steered(section, rear.after) & lock(rear) for rear in section.before)])


def draw(sheet: Sheet) -> None:
    plant, releases = sheet.plant, Releases(sheet)
    sections = [section for section in plant.sections if plant.controlled(section.over)]
    shunting: dict[Section, Expr] = {}
    for section in reversed(sections):
        coil = fed_from_behind(plant, section)
        # The last section has nothing ahead to protect, so a train in a siding can be met, and can reverse.
        if section.after:
            onward = {beyond: _counted_out(sheet, section, beyond) for beyond in section.after}
            ahead = any_of(
                steered(beyond, section.after) & (signs[1] if signs else shunting[beyond])
                for beyond, signs in onward.items()
            )
            coil |= _train(sheet, section, ahead, releases)
        else:
            ahead = _past_the_exit(sheet, section)
        if section.before:
            further = was(f"{section.name}.passing") & ahead if section.after else ahead
            shunting[section] = here = ~track_relay(section.track)
            if further != FALSE:
                about = f"the train that entered {section.track} is shunting it, or a track further on"
                shunting[section] = sheet.relay(f"{section.name}.shunting", here | further, about)
        sheet.relay(held(section).name, coil, f"{section.way} is locked {section.heading}ward")


def _counted_out(sheet: Sheet, section: Section, beyond: Section) -> tuple[Expr, Expr] | None:
    """Where the route ends on track with no detection, the sensor shows a train going onto it, and having gone."""
    plant = sheet.plant
    if plant.counted(section.track) and plant.runs_blind(beyond) and (at := plant.sensor_at(section.end, beyond.track)):
        return covered(at), left_by(sheet, section.track, at)
    return None


def _past_the_exit(sheet: Sheet, last: Section) -> Expr:
    """A short, fast train may be beyond the next signal before the tracks behind it count as clear."""
    if not last.exit or not last.before:
        return FALSE
    plant, signal = sheet.plant, sheet.plant.signals[last.exit]
    name, firsts = f"{signal.name}.train.past", plant.first_sections[signal.name]
    lined = [(steered(first, firsts), first.track) for first in firsts]
    if not sheet.has(name):
        cleared = was(f"{signal.name}.{'HR' if signal.automatic else 'control.cleared'}")
        passes = cleared & ~late(track_relay(signal.rear)) & any_of(lie & entered(track) for lie, track in lined)
        stays = was(name) & any_of(lie & ~clear(track) for lie, track in lined)
        sheet.relay(name, STEADY & ~clear(signal.rear) & (passes | stays), f"a train has just passed {signal.name}")
    return up(name) & any_of(lie & ~track_relay(track) for lie, track in lined)


def _train(sheet: Sheet, section: Section, shunting_ahead: Expr, releases: Releases) -> Contact:
    """Follows a train through the section. Gives the contact by which it holds the route ahead."""
    plant, name, track = sheet.plant, section.name, section.track
    shunted, busy = ~track_relay(track), ~clear(track)
    signals = [(signal, steered(section, plant.first_sections[signal])) for signal in section.signals]
    overrun = any_of(lined & overruns(signal) for signal, lined in signals)
    arrives = late(clear(track)) & (late(held(section)) | overrun)
    # A train is behind it, or may be running past the signal. At start-up, any train may be on a route (rule 4).
    expected = overrun | any_of(lined & ~up(f"{signal}.AS") & ~relays.proceed(signal) for signal, lined in signals)
    expected |= any_of(steered(section, rear.after) & holding(rear) for rear in section.before)
    expected |= ~READY & may_lie(section.way.switches)
    kept, sealed = ~releases.excuses(section), releases.sealed[section]

    # An occupancy that a call-on finds there proves nothing.
    no_call_on = all_of(~late(relays.proceed(signal)) for signal in section.signals)
    coil = kept & STEADY & trusted(plant, track) & busy & (arrives | was(f"{name}.fresh") & no_call_on)
    fresh = sheet.relay(f"{name}.fresh", coil, "it became occupied under the lock")

    # The next track has been freshly occupied as well. This drops if the train backs off that track.
    onward = [
        (steered(s, section.after), *(_counted_out(sheet, section, s) or (entered(s.track), ~clear(s.track))))
        for s in section.after
    ]
    enters_next = any_of(lined & enters for lined, enters, _ in onward)
    on_next = any_of(lined & there for lined, _, there in onward)
    # So short a loss-of-shunt time cannot outlast a sag, so then the two tracks must also have fallen apart.
    apart = late(dwelt(sheet, track)) if plant.timing.loss_of_shunt_ms < _LONGEST_SAG_MS else TRUE
    spans = late(fresh) & shunted & apart & enters_next | was(f"{name}.passing") & on_next
    passing = sheet.relay(f"{name}.passing", fresh & spans, "a train is passing on to the next track")

    # And then this track has cleared, with the train still there to be seen.
    coil = late(passing) & ~busy & on_next & shunting_ahead & STEADY & sealed
    left = sheet.relay(f"{name}.left", coil, "a train has left in sequence")

    # If the train vanishes or backs out, only time releases what lies ahead.
    timer = clear_for(sheet, track, plant.release_over_ms(section))
    gone = left | timer & (sealed | releases.in_effect[section]) | declared_empty(plant, track)
    if all(map(plant.runs_blind, section.after)):  # it holds nothing but itself, like a route's last track
        gone |= clear(track)
    known = sheet.relay(
        f"{name}.train",
        kept & (shunted & (expected | passing) | was(f"{name}.train") & ~gone),
        "a train has not been seen to leave",
        up=[
            Phrase(f"a train on {track} holds the route", busy),
            Phrase(f"the route through {track} is held while an emergency release is reversed", ~sealed),
            Phrase(f"the train on {track} was not seen to leave in sequence", timer=timer.name),
        ],
    )
    sheet.countdowns.append((track, timer.name, known & ~busy))

    # A shunt on this track alone holds the route too, for as long as it lasts.
    coil = known | kept & busy & (arrives | late(holding(section)))
    words = [Phrase(f"a train on {track} holds the route", ~known)]
    return sheet.relay(holding(section).name, coil, "a train holds the route ahead", up=words)
