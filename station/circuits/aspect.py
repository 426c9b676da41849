"""Which aspect a signal shows (rule 15)."""

from station.circuits.names import ahead, over_route
from station.circuits.sheet import Output, Sheet
from station.plant.graph import Section
from station.relays.expr import FALSE, TRUE, Expr, up


def draw(sheet: Sheet) -> None:
    plant = sheet.plant

    def no_turnout(*speeds: str) -> dict[Section, Expr]:
        def each(section: Section) -> Expr:
            reversed_ = (plant.switches[name] for name, lie in section.way.switches if lie == "reverse")
            return FALSE if any(switch.speed in speeds for switch in reversed_) else TRUE

        return ahead(sheet, f"not-{speeds[0]}", f"no {speeds[0]} turnout", each)

    def next_signal(relay: str, bit: str) -> dict[Section, Expr]:
        def each(section: Section) -> Expr:
            if section.exit:
                return up(f"{section.exit}.{relay}")
            if block := plant.block_beyond(section):
                return up(f"{block.name}.rx-{bit}")
            return TRUE if section.after else FALSE  # with nothing known, approach is the best

        return ahead(sheet, relay, f"the next signal's {relay} is up", each)

    full_speed, not_slow = no_turnout("medium", "slow"), no_turnout("slow")
    next_passable, next_full_speed = next_signal("PR", "proceed"), next_signal("FR", "full")

    for name, signal in plant.signals.items():
        proceed = up(f"{name}.HR")
        at_speed = over_route(sheet, name, not_slow) & (TRUE if signal.automatic else ~up(f"{name}.CO"))
        # PR and FR tell the signal in rear that this one may be passed, and at full speed.
        passable = sheet.relay(f"{name}.PR", proceed & at_speed, f"{name} shows approach or better")
        full = sheet.relay(f"{name}.FR", over_route(sheet, name, full_speed), "the route is for full speed")
        distant = sheet.relay(f"{name}.DR", passable & over_route(sheet, name, next_passable), "next is passable")
        straight_on = over_route(sheet, name, next_full_speed)
        coils = {
            "restricting": proceed & ~passable,
            "approach": passable & ~distant,
            "medium-clear": distant & ~full,
            "approach-medium": distant & full & ~straight_on,
            "clear": distant & full & straight_on,
        }
        shown = {aspect: sheet.relay(f"{name}.{aspect}", coil, aspect) for aspect, coil in coils.items()}
        at_rest = "stop-and-proceed" if signal.automatic else "stop"
        sheet.indicate(("signals", name), [(relay, aspect) for aspect, relay in shown.items()], at_rest, "signal")
        sheet.explains(name, proceed, distant, up(f"{name}.AS"))

        sheet.output(Output(f"{name}.red", "lamp", name, "red lamp", safe=True), ~passable)
        sheet.output(Output(f"{name}.yellow", "lamp", name, "yellow lamp"), proceed & ~shown["clear"])
        sheet.output(Output(f"{name}.green", "lamp", name, "green lamp"), shown["clear"])
