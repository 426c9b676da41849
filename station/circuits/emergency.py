"""The sealed emergency release (rule 24), which frees one switch from a failed track circuit."""

from station.circuits.names import READY
from station.circuits.sheet import Control, Input, Sheet
from station.plan.model import Switch
from station.relays.expr import FALSE, Expr, any_of, up, was


def key(switch: Switch) -> Expr:
    """EK: the release is reversed."""
    return up(f"{switch.name}.EK") if switch.emergency_release else FALSE


def window(switch: Switch) -> Expr:
    """ER: its time has run and it has not been used."""
    return up(f"{switch.name}.ER") if switch.emergency_release else FALSE


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for name, switch in plant.switches.items():
        if not switch.emergency_release:
            continue
        knife = sheet.input(Input(f"{name}.release", "release", name, "sealed emergency release", required=False))
        words = f"the emergency release of switch {name} is reversed"
        controls = Control("release", name), Control("restore", name)
        by_control = sheet.latch(f"{name}.released", *controls, "emergency release", words, sealed=True)
        operated = sheet.relay(f"{name}.EK", knife | by_control, "the release is reversed", up=words)
        sheet.alarm(f"{name}.release", operated, words)

        # ETE: the whole time runs with every signal over the switch at stop, for any train to halt.
        proceed = any_of(was(f"{signal}.HR") for signal in plant.signals_over(switch))
        run = sheet.relay(f"{name}.ETE", operated & ~proceed, "its time has run", pick_ms=plant.start_up_ms)
        sheet.countdowns.append((name, run.name, operated))

        # EU: one stroke uses it up until the key is restored. So does a proceed aspect, or a forgotten key would
        # free the switch under that train; and so does a restart, which forgets whether the stroke was made.
        used = was(f"{name}.EU") | run & up(f"{name}.WZ") | proceed | knife & ~READY
        spent = sheet.relay(f"{name}.EU", operated & used, "the release is used up")
        sheet.relay(f"{name}.ER", run & ~was(f"{name}.EU"), "the release is in effect")
        sheet.book.selectors.add(f"{name}.ER")
        words = f"the emergency release of switch {name} is used up; restore it before it is operated again"
        sheet.alarm(f"{name}.release-used", spent, words)
