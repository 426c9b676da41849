"""Arm proving. An arm that sticks off goes on telling drivers to proceed, which no lamp can do."""

from station.circuits.sheet import Input, Sheet
from station.names import relays, terminals
from station.plan.signalling.mast import Mast
from station.relays.expr import Expr, all_of, any_of, late, up, was


def draw(sheet: Sheet) -> None:
    """Comes before the switches and the signals, which it adds conditions to."""
    plant = sheet.plant
    for name, mast in plant.masts.items():
        if not mast.proved_arms:
            continue
        release_ms = plant.timing.release_ms if mast.distant else plant.signals[name].release_ms
        returned = [_arm(sheet, mast, arm, release_ms) for arm in mast.proved_arms]
        if mast.distant:
            continue
        # While it may be off, nothing moves or is signalled where it might send a train.
        tracks = dict.fromkeys(track for route in plant.routes_from[name] for track in route.tracks)
        ways = [way for track in tracks for way in plant.graph.ways[track]]
        near = (section for way in ways for section in (*plant.sections_on[way.track], *plant.fouling(way)))
        for signal in dict.fromkeys(signal for section in near for signal in section.over):
            sheet.require("signal", signal, not_stuck(mast))
        for track in tracks:
            sheet.require("offer", track, not_stuck(mast))
            for switch in (switch for switch in plant.switches_on[track] if switch.kind == "power" or switch.lock):
                for back in returned:
                    sheet.require("switch", switch.name, not_stuck(mast) & (back | late(relays.proceed(name))))


def _arm(sheet: Sheet, mast: Mast, arm: str, release_ms: int) -> Expr:
    """Returns a circuit that is closed while the arm is proved on."""
    name, key = mast.name, f"{mast.name}.{arm}"
    about = f"the {arm} has returned to danger"
    sheet.input(Input(f"{key}-on", "arm", name, about, rest=True), off=f"the {arm} of {name} has not returned")
    sheet.input(Input(f"{key}-off", "arm", name, f"the {arm} is fully off"), on=f"the {arm} of {name} is off")
    pulled, on = late(terminals.lamp(name, arm)), _proved(name, arm, "on")

    late_back = sheet.relay(f"{key}.TE", ~pulled & ~on, "it should have returned", pick_ms=mast.arm_ms)
    # A driver may have seen it at any time until it did return.
    long_back = sheet.relay(f"{key}.returned.TE", on, "it has been on for the release time", pick_ms=release_ms)
    words = f"the {arm} of {name} has failed to return to danger"
    stuck = sheet.relay(f"{key}.stuck", late_back | was(f"{key}.stuck") & ~long_back, words, up=words)
    sheet.remedy(stuck, "Free the arm, or mend its contacts. Then wait for the release time.")
    sheet.countdowns.append((f"{name} {arm}", long_back.name, stuck))
    sheet.alarm(stuck.name, stuck, words)
    slack = pulled & ~_proved(name, arm, "off")
    words = f"the {arm} of {name} has not come off"
    if len(mast.proved_arms) == 1:  # it then shows a driver only its most restrictive aspect
        sheet.alarm(f"{key}.slack", slack, words, mast.arm_ms)
        return on
    # The others would make up another aspect, so the signal is put back, and is not tried again unasked.
    late_off = sheet.relay(f"{key}.off.TE", slack, "it should have come off", pick_ms=mast.arm_ms)
    failed = sheet.relay(f"{key}.slack", late_off | was(f"{key}.slack") & ~sheet.reset(name), words, up=words)
    sheet.remedy(failed, f"Free the arm, or mend its contacts. Then give `reset {name}`.")
    sheet.require("signal", name, ~failed)
    sheet.alarm(failed.name, failed, words)
    return on


def _proved(signal: str, arm: str, place: terminals.ArmPlace) -> Expr:
    """Both contacts made at once prove nothing (rule 1)."""
    return terminals.arm(signal, arm, place) & ~terminals.arm(signal, arm, "off" if place == "on" else "on")


def not_stuck(mast: Mast) -> Expr:
    return ~any_of(up(f"{mast.name}.{arm}.stuck") for arm in mast.proved_arms)


def pulled_off(mast: Mast) -> Expr:
    """A driver would find it off, with no arm still on its way."""
    off = {arm: _proved(mast.name, arm, "off") for arm in mast.proved_arms}
    if len(off) < 2:
        return all_of(off.values())
    return any_of(off.values()) & all_of(there | ~late(terminals.lamp(mast.name, arm)) for arm, there in off.items())
