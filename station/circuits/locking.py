"""Route locking and sectional release (rules 13 and 14).

Each section has its own relays, and its lock is fed from the one behind it through the switches as they
lie. So a lock runs from the signal to the end of the route, and falls away from the rear as a train passes.
The sequence is read from the slow track repeaters, so a loss of shunt cannot imitate it.
"""

from station.circuits import emergency
from station.circuits.names import READY, ahead, called, clear, held, late, steered, track_relay
from station.circuits.sheet import Sheet
from station.plan.graph import OTHER
from station.plan.model import Switch
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of, up, was


def passed(section: Section) -> Expr:
    """G: a train has just been seen to leave this section in sequence."""
    return up(f"{section.name}.G") if section.after else FALSE


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    switches: dict[str, list[Switch]] = {track: [] for track in plant.tracks}
    for switch in plant.switches.values():
        for track in switch.tracks:
            switches[track].append(switch)
    sealed = ahead(sheet, "EK", "no release reversed", lambda s: ~any_of(map(emergency.key, switches[s.track])))
    kept = ahead(sheet, "ER", "no release in effect", lambda s: ~any_of(map(emergency.window, switches[s.track])))

    sections = [section for section in plant.sections if plant.controlled(section.over)]
    for timer, section in {_vanish_timer(plant, s): s for s in sections if s.after}.items():
        about = f"{section.track} has read clear for the release time"
        sheet.relay(timer.name, track_relay(section.track), about, pick_ms=plant.release_over_ms(section))
    for section in sections:
        signals = [(name, steered(section, plant.first_sections[name])) for name in section.signals]
        rears = [(rear, steered(section, rear.after)) for rear in section.before]
        fed = any_of(lined & up(f"{name}.RL") for name, lined in signals)
        fed |= any_of(lined & held(rear) for rear, lined in rears)
        # The last section has nothing ahead to protect, so a train in a siding can be met, and can reverse.
        if section.after:
            expected = any_of(lined & ~up(f"{name}.AS") & ~up(f"{name}.HR") for name, lined in signals)
            expected |= any_of(lined & up(f"{rear.name}.H") for rear, lined in rears)
            fed |= _train(sheet, section, expected, sealed[section], kept[section])
        sheet.relay(held(section).name, fed, f"{section.way} is locked {section.heading}ward")


def _vanish_timer(plant: Plant, section: Section) -> Contact:
    """VTE: the time that a vanished train goes on holding its route. A track has one for each release time."""
    time_ms = plant.release_over_ms(section)
    return up(f"{section.track}.VTE{'' if time_ms == plant.timing.release_ms else f'-{time_ms}'}")


def _train(sheet: Sheet, section: Section, expected: Expr, sealed: Expr, kept: Expr) -> Contact:
    """Follows a train through the section. `expected`: one is behind it, or may be running past the signal."""
    name, track = section.name, section.track
    shunted, busy = ~track_relay(track), ~clear(track)
    arrives = late(clear(track)) & late(held(section))
    # Rule 4: any train found at start-up may be on a route.
    found = ~READY & all_of(~called(switch, OTHER[position]) for switch, position in section.way.switches)

    # F: this occupancy began under the lock. One that a call-on finds there proves nothing.
    no_call_on = all_of(~was(f"{signal}.HR") for signal in section.signals)
    fresh = sheet.relay(f"{name}.F", kept & busy & (arrives | was(f"{name}.F") & no_call_on), "it is freshly occupied")

    # P: the next track has been freshly occupied as well. It drops if the train backs off that track.
    onward = [(steered(beyond, section.after), beyond.track) for beyond in section.after]
    enters_next = any_of(lined & late(clear(beyond)) & ~track_relay(beyond) for lined, beyond in onward)
    on_next = any_of(lined & ~clear(beyond) for lined, beyond in onward)
    spans = late(fresh) & shunted & enters_next | was(f"{name}.P") & on_next
    passing = sheet.relay(f"{name}.P", fresh & spans, "a train is passing on to the next track")

    # G: and then this track has cleared, with the train still on the next.
    gone = sheet.relay(f"{name}.G", late(passing) & ~busy & on_next & sealed, "a train has left in sequence")

    # V: a train is known to be here. If it vanishes or backs out, only time releases what lies ahead.
    timed_out = _vanish_timer(sheet.plant, section)
    known = sheet.relay(
        f"{name}.V",
        kept & (shunted & (expected | passing | found) | was(f"{name}.V") & ~gone & ~(timed_out & sealed)),
        "a train has not been seen to leave",
        up=[
            Phrase(f"a train on {track} holds the route", busy),
            Phrase(f"the route through {track} is held while an emergency release is reversed", ~sealed),
            Phrase(f"the train on {track} was not seen to leave in sequence", timer=timed_out.name),
        ],
    )
    sheet.countdowns.append((track, timed_out.name, known & ~busy))

    # H: that train holds the route ahead; so does a shunt on this track alone, for as long as it lasts.
    coil = known | kept & busy & (arrives | was(f"{name}.H"))
    words = [Phrase(f"a train on {track} holds the route", ~known)]
    return sheet.relay(f"{name}.H", coil, "a train holds the route ahead", up=words)
