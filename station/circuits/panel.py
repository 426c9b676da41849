"""The emergency panel's levers and lamps. The levers only give controls, which are judged like any other."""

from station.circuits.sheet import Control, Input, Output, Sheet
from station.names import relays
from station.names.relays import in_position
from station.names.terminals import track_relay
from station.plan.graph import POSITIONS
from station.relays.expr import Expr, up

LOCAL = up("station.local")
KEY, CODE = "panel.key", "panel.code"


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    local: Expr = sheet.latch(
        "station.taken-locally", Control("local", "", "on"), Control("local", "", "off"), "", "", sealed=True
    )

    def lever(name: str, owner: str, about: str) -> Expr:
        return sheet.input(Input(name, "panel", owner, about, required=False))

    def lamp(name: str, owner: str, about: str, coil: Expr) -> None:
        sheet.output(Output(name, "panel", owner, about, required=False), coil)

    if plant.panel:
        local |= lever(KEY, "", "sealed key: local control")
        lever(CODE, "", "code button")
        lamp("panel.local", "", "lit in local control", LOCAL)
        for name in plant.switches:
            if Control("throw", name, "normal") in sheet.levers:
                lever(f"{name}.lever", name, "switch lever: on is reverse")
            for position in POSITIONS:
                lamp(f"{name}.lamp-{position}", name, f"lit when {position}", in_position(name, position))
        for name in plant.controlled(list(plant.signals)):
            lever(signal_lever(sheet, name), name, "signal lever: on is clear")
            lamp(f"{name}.lamp", name, "lit at proceed", relays.proceed(name))
        for name in plant.tracks:
            terminal = f"{name}.track-lamp" if name in plant.signals else f"{name}.lamp"
            lamp(terminal, name, "lit when occupied", ~track_relay(name))
    sheet.relay(LOCAL.name, local, "the station is in local control")
    sheet.indicate(("mode",), [(LOCAL, "local")], "office", "mode")


def signal_lever(sheet: Sheet, signal: str) -> str:
    return f"{signal}.signal-lever" if signal in sheet.plant.switches else f"{signal}.lever"
