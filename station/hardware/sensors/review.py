"""Holds each sensor's device against the shortest pulse that `[trains]` can give it."""

from station.hardware.wiring import Wiring
from station.plan.model import Plan
from station.plan.table import Table

# A poll may come late, and an input goes off only at the second look. A wheel is in three places at an axle counter.
_LOOKS = {"pulse": 2, "beam": 2, "axles": 9}


def review_sensors(plan: Plan, wiring: Wiring, root: Table) -> None:
    for name, sensor in plan.sensors.items():
        wires = [wire for wire in wiring.wires if (wire.kind, wire.owner) == ("sensor", name)]
        table = root.table("sensors").table(name)
        if len({wire.device for wire in wires}) > 1:
            table.error("", "its heads are on two devices, so their order would be lost", "Wire both to one.")
        elif wires and wires[0].device in ("", *wiring.devices) and (sample_ms := wiring.sample_ms(wires[0])):
            looks = f"{wiring.device(wires[0].device).title} is looked at every {sample_ms} ms"
            remedy = "Wire it to one of the Pi's own pins, with a library that reports edges"
            if (speed_m_s := plan.trains.speed_m_s) is None:
                table.warn("", f"{looks}, and a pulse may be shorter", f"{remedy}, or give the speed under [trains].")
            elif (pulse_ms := 1000 * sensor.reach_m / speed_m_s) < _LOOKS[sensor.kind] * sample_ms:
                what = f"{looks}, which is too slow: at top speed a pulse lasts {pulse_ms:.3g} ms, and could be missed"
                table.warn("", what, f"{remedy}. If it sees further than {1000 * sensor.reach_m:g} mm, give its reach.")
