"""Which aspect a signal shows (rule 15)."""

from station.circuits.lamps import can_show, can_stop, light, whole
from station.circuits.names import ahead, over_route
from station.circuits.sheet import Sheet
from station.names import relays
from station.plant.routes import Section
from station.relays.expr import FALSE, TRUE, Expr, any_of, up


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

        return ahead(sheet, relay, f"the next signal says {bit}", each)

    full_speed, not_slow = no_turnout("medium", "slow"), no_turnout("slow")
    next_passable, next_full_speed = next_signal("aspect.passable", "proceed"), next_signal("route.full-speed", "full")
    visible = ahead(
        sheet,
        "exit-can-stop",
        "the next signal can show stop",
        lambda s: can_stop(plant.signals[s.exit]) if s.exit else TRUE,
    )

    for name, signal in plant.signals.items():
        proceed = relays.proceed(name)
        may_run = over_route(sheet, name, not_slow) & over_route(sheet, name, visible) & can_show(signal, "approach")
        if (slowly := can_show(signal, "restricting")) != TRUE:
            words = f"{name} has no aspect that it can show for this route:"
            sheet.relay(f"{name}.aspect.can-proceed", may_run | slowly, "it can show a proceed aspect", down=words)
        at_speed = proceed & may_run & (TRUE if signal.automatic else ~up(f"{name}.control.call-on"))
        # PR and FR tell the signal in rear that this one may be passed, and at full speed.
        passable = sheet.relay(
            f"{name}.aspect.passable", at_speed & whole(signal, signal.lamp_names), f"{name} may be passed"
        )
        running = (
            sheet.relay(f"{name}.aspect.running", at_speed, "approach or better") if signal.lamp_proving else passable
        )
        full = sheet.relay(
            f"{name}.route.full-speed", over_route(sheet, name, full_speed), "the route is for full speed"
        )
        distant = sheet.relay(f"{name}.DR", running & over_route(sheet, name, next_passable), "next is passable")
        straight_on = over_route(sheet, name, next_full_speed)
        # An aspect that the head lacks, or that has a lamp out, gives way to approach.
        wanted = {"medium-clear": ~full, "approach-medium": full & ~straight_on, "clear": full & straight_on}
        coils = {aspect: distant & when & can_show(signal, aspect) for aspect, when in wanted.items()}
        coils["approach"] = running & ~any_of(up(f"{name}.{aspect}") for aspect in wanted)
        coils["restricting"] = proceed & ~running
        light(
            sheet,
            signal,
            {aspect: sheet.relay(relays.aspect(name, aspect).name, coil, aspect) for aspect, coil in coils.items()},
        )
        sheet.explains(name, proceed, distant, up(f"{name}.AS"))
