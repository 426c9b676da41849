"""Circuits of the station as a whole: start-up locking, all signals to stop, power and the maintainer's call."""

from station.circuits.names import READY, STEADY
from station.circuits.sheet import Control, Input, Output, Sheet
from station.relays.explain import Phrase
from station.relays.expr import TRUE, Expr, up, was
from station.relays.network import Relay

CALL_MS = 3_000
_LEAST_STEADY_MS = 1_000


def draw(sheet: Sheet) -> None:
    # Rule 4: before the restart a train may have seen a proceed aspect.
    starting = [Phrase("the station has just started", timer=READY.name)]
    sheet.relay(READY.name, TRUE, "the start-up time has run", pick_ms=sheet.plant.start_up_ms, down=starting)
    sheet.countdowns.append(("start-up", READY.name, TRUE))
    _all_stop(sheet)

    terminal = Input(sheet.own_name("power"), "power", "", "a.c. power is on", rest=True, required=False)
    power = sheet.input(terminal, "station.power")
    sheet.alarm("power", ~power, "the a.c. power is off")
    sheet.indicate(("power",), [(power, True)], False)

    # Rule 13: track relays fall and recover in some order when their feed or their device does, just as for a train.
    health = Input("station.lost", "health", "", "an input cannot be read", restrictive=True, required=False)
    sound = power & ~sheet.input(health, on="an input cannot be read")
    words = "the power is off, or an input cannot be read, or was so just now"
    time_ms = max(_LEAST_STEADY_MS, sheet.plant.timing.loss_of_shunt_ms)
    sheet.relay(STEADY.name, sound, "the tracks can be trusted to show a train's movement", pick_ms=time_ms, down=words)

    call = sheet.control(Control("call"), "", TRUE)
    buzzer = sheet.relay("station.CR", call, "the maintainer is called", drop_ms=CALL_MS)
    sheet.output(Output(sheet.own_name("call"), "call", "", "maintainer's call", False), buzzer, "station.buzzer")
    _hand_written(sheet)


def _all_stop(sheet: Sheet) -> None:
    plant = sheet.plant
    stop: Expr = sheet.control(Control("stop"), "", TRUE)
    resume = sheet.control(Control("resume"), "", TRUE)
    if plant.panel:
        button = Input("panel.stop", "panel", "", "all signals to stop", restrictive=True, required=False)
        pressed = sheet.input(button, on="the panel's stop button is operated")
        stop |= pressed
        for name in plant.signals:
            sheet.require("signal", name, ~pressed)
    sheet.relay("station.stop", stop, "all signals are being put to stop")
    if automatic := [name for name, signal in plant.signals.items() if signal.automatic]:
        # An automatic signal has no control to cancel, so a stick holds it.
        words = "all signals were put to stop; `resume` lets the automatic ones clear again"
        stick = sheet.relay("station.stopped", stop | was("station.stopped") & ~resume, words, up=words)
        sheet.alarm("stopped", stick, words)
        for name in automatic:
            sheet.require("signal", name, ~stick)


def _hand_written(sheet: Sheet) -> None:
    """They reach the derived circuits only as further conditions, so they cannot loosen any locking."""
    plant = sheet.plant
    for name in plant.inputs:
        sheet.input(Input(name, "hand", name, "hand-written input"), on=f"{name} is on", off=f"{name} is off")
    for relay in plant.relays:
        sheet.relays.append(Relay(relay.name, relay.when, relay.pick_ms, relay.drop_ms, hand_written=True))
        for is_up, words, timing in ((True, "up", ~relay.when), (False, "down", relay.when)):
            is_so = f"{relay.name} is {words}"
            sheet.book.phrases[relay.name, is_up] = (Phrase(is_so, timing, relay.name), Phrase(f"{is_so}:"))
        sheet.indicate(("relays", relay.name), [(up(relay.name), True)], False)
    for name in plant.outputs:
        sheet.output(Output(name, "hand", name, "hand-written output"), up(name), f"{name}.output")
    conditions = [("signal", name, signal.only_when) for name, signal in plant.signals.items()]
    conditions += [("signal", name, mast.only_when) for name, mast in plant.distants.items()]
    conditions += [("switch", name, switch.only_when) for name, switch in plant.switches.items()]
    for kind, name, circuit in conditions:
        if circuit != TRUE:
            sheet.relays.append(Relay(f"{name}.{kind}-condition", circuit, hand_written=True, about="only_when"))
            sheet.require(kind, name, up(f"{name}.{kind}-condition"))
