"""Signal lamps: which are lit, approach lighting, lamp proving (rule 15), and the train-stop ramp."""

from collections.abc import Mapping

from station.circuits.names import clear
from station.circuits.sheet import Flashing, Input, Output, Sheet
from station.names import relays
from station.plan.model import Signal
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, up

FLASH_HALF_MS = 600  # 50 flashes a minute


def draw(sheet: Sheet) -> None:
    """Comes before the signals' own page: one that could show no proceed aspect is not cleared."""
    for name, signal in sheet.plant.signals.items():
        for lamp in signal.lamp_names if signal.lamp_proving else ():
            words = f"the {lamp} lamp of {name} has failed"
            terminal = Input(f"{name}.{lamp}-ok", "lamp", name, f"the {lamp} lamp is whole, lit or not", rest=True)
            sheet.alarm(f"{name}.{lamp}-out", ~sheet.input(terminal, off=words), words)
        if (slowly := can_show(signal, "restricting")) != TRUE:
            words = f"{name} cannot show restricting" + ":" * (slowly != FALSE)
            sheet.require(
                "call-on",
                name,
                sheet.relay(f"{name}.aspect.can-restrict", slowly, "it can show restricting", down=words),
            )
            sheet.require("signal", name, up(f"{name}.aspect.can-proceed"))


def whole(signal: Signal, lamps: list[str]) -> Expr:
    return all_of(up(f"{signal.name}.{lamp}-ok") for lamp in lamps) if signal.lamp_proving else TRUE


def can_show(signal: Signal, aspect: str) -> Expr:
    """The head has the aspect, and every lamp of it is whole. So no aspect is ever shown in part."""
    lamps = signal.lamps.get(aspect)
    return whole(signal, [lamp.name for lamp in lamps]) if lamps else FALSE


def light(sheet: Sheet, signal: Signal, shown: Mapping[str, Contact]) -> None:
    """`shown` has a relay for each proceed aspect."""
    name = signal.name
    showing: dict[str, Expr] = {"stop": ~relays.proceed(name), **shown}
    lit: Expr = TRUE
    if signal.lit_by:
        lit = coming = sheet.relay(
            f"{name}.lamps.approach-lit", ~all_of(map(clear, signal.lit_by)), "a train is approaching"
        )
        sheet.indicate(("lit", name), [(coming, True)], False)

    for lamp in signal.lamp_names:
        steady, flashed = (
            lit & any_of(showing[aspect] for aspect, lamps in signal.lamps.items() if (lamp, flashing) in lamps)
            for flashing in (False, True)
        )
        flasher = None
        if flashed != FALSE:
            relay = flashed if isinstance(flashed, Contact) else sheet.relay(f"{name}.{lamp}.FL", flashed, "flashing")
            flasher = Flashing(relay.name, FLASH_HALF_MS)
        at_stop = (lamp, False) in signal.lamps["stop"]
        sheet.output(Output(f"{name}.{lamp}", "lamp", name, f"{lamp} lamp", safe=at_stop), steady, flashing=flasher)

    at_rest = "stop-and-proceed" if signal.automatic else "stop"
    choices = [(relay, aspect) for aspect, relay in shown.items()]
    if signal.lamp_proving:
        choices.append((sheet.relay(f"{name}.dark", showing["stop"] & ~can_stop(signal), "it is dark"), "dark"))
    sheet.indicate(("signals", name), choices, at_rest, "signal")
    if signal.ramp:
        sheet.output(Output(f"{name}.ramp", "ramp", name, "train-stop ramp, live at proceed"), any_of(shown.values()))


def can_stop(signal: Signal) -> Expr:
    """The first lamp of its stop aspect is whole. Without that a driver may not see the signal at all."""
    return whole(signal, [signal.lamps["stop"][0].name])
