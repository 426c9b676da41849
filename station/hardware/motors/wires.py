"""Reads what `[wiring]` says of servos, and checks that the motors' pins cannot defeat rules 39 and 40."""

from dataclasses import replace
from typing import Any

from station.core import Logic
from station.errors import WordingError
from station.hardware.device import Terminals
from station.hardware.model import NO_PIN, PI, Servo, Wire
from station.hardware.wiring import Wiring
from station.plan.table import Table

SERVO_KEYS = ("servo", "sweep", "hold")
WIDTHS_US = range(500, 2501)
_TIMED = ("motor", "line")  # kinds of output that no servo can stand in for
_ON_ONE_CHANNEL = ({12, 18}, {13, 19})


def as_its_motor_needs(wire: Wire, logic: Logic) -> Wire:
    switch = logic.plant.switches.get(wire.owner)
    if switch and wire.kind == "motor":
        return replace(wire, pulse_ms=switch.motor.pulse_ms)
    if switch and wire.kind == "direction":
        servo = Servo(sweep_ms=switch.throw_ms) if switch.motor.kind == "servo" else None
        return replace(wire, power=switch.motor.power(switch.name) or "", servo=servo)
    return wire


def receipts(logic: Logic) -> dict[str, tuple[str, ...]]:
    """A switch with no contact has only its device's word that the stroke was made."""
    unproved = (switch for switch in logic.plant.switches.values() if switch.unproved)
    return {f"{switch.name}.driven": switch.motor.outputs(switch.name) for switch in unproved}


def read_servo(wire: Wire, device: Terminals, options: Table, table: Table, key: str) -> Wire:
    """The wire, with its servo if it has one. Any output that is on or off may be given one."""
    usual = wire.servo or Servo()
    widths = options.convert("servo", _widths, (usual.off_us, usual.on_us))
    sweep_ms, hold = options.duration_ms("sweep", usual.sweep_ms), options.flag("hold")
    if not wire.servo and "servo" not in options:
        for stray in (stray for stray in SERVO_KEYS if stray in options):
            options.error(stray, "this is for a servo", "Add servo = true, or remove this line.")
        return wire
    if not wire.servo and (wire.kind in _TIMED or wire.power):
        remedy = 'Remove it. For points, write motor = "servo" under the switch.'
        options.error("servo", f"{wire.name} cannot be worked by a servo", remedy)
        return wire
    if wire.servo and "sweep" in options:
        options.error("sweep", "points are swept in their switch's own time", "Set throw under the switch.")
    if "active" in options:
        options.error("active", "a servo has no active level", "Swap its two numbers to turn it round.")
    if wire.pin != NO_PIN and wire.pin not in device.servo_pins:
        remedy = "Use GPIO 18 or 19, or a channel of a pca9685."
        table.error(key, f"{device.pin_name(wire.pin, False)} cannot send a servo's pulses", remedy)
    return replace(wire, servo=Servo(*widths, sweep_ms, hold))


def _widths(value: Any) -> tuple[int, int]:
    if value is True:
        return Servo.off_us, Servo.on_us
    remedy = "Write it like [1200, 1800]. `station commission` finds the numbers; until then, write true."
    if type(value) is not list or len(value) != 2 or any(type(us) is not int or us not in WIDTHS_US for us in value):
        raise WordingError("this must be two pulse widths, from 500 to 2500 microseconds", remedy)
    if value[0] == value[1]:
        raise WordingError("the servo would never move", remedy)
    return value[0], value[1]


def review_motors(wiring: Wiring, table: Table) -> None:
    wires = {wire.name: wire for wire in wiring.wires}
    for wire in wiring.wires:
        if (power := wires.get(wire.power)) and power.device not in (PI, wire.device):
            what = f"{power.name} could stay on while {wire.name} was being reset, which would throw the points"
            table.error(
                power.name, what, f"Put {power.name} on the Pi's own pins, or on the same device as {wire.name}."
            )
    servos = {wire.pin for wire in wiring.on(PI) if wire.servo}
    for pins in (sorted(pins) for pins in _ON_ONE_CHANNEL if pins <= servos):
        what = f"only a Pi 5 can work servos on both GPIO{pins[0]} and GPIO{pins[1]}"
        table.warn("", what, "On another Pi, move one of them to a pca9685.")
    if guessed := [w.name for w in wiring.wires if w.servo and (w.servo.off_us, w.servo.on_us) == _widths(True)]:
        remedy = "Find them with `servo NAME` in `station commission`."
        table.warn("", f"the end positions are not set for {', '.join(guessed)}", remedy)


def without_mechanics(wiring: Wiring) -> Wiring:
    """For a simulated railway, whose motors answer the logic's own outputs, and whose time may run fast."""
    every = (*wiring.wires, *wiring.unwired)
    pulses = (Wire(wire.power, False, kind="pulses", owner=wire.owner) for wire in every if wire.servo and wire.power)

    def plain(wires: tuple[Wire, ...]) -> tuple[Wire, ...]:
        return tuple(replace(wire, pulse_ms=0, servo=None, power="") for wire in wires)

    return replace(wiring, wires=plain(wiring.wires), unwired=(*plain(wiring.unwired), *pulses))
