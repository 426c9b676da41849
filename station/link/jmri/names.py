"""A plant as JMRI's sensors, turnouts and signal masts. Pure: no clock and no I/O."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial

from station.link.jmri.settings import JmriSettings
from station.plan.graph import HEADINGS
from station.plant.model import Plant

STATE_ROOT = "track"  # JMRI's default for what it receives
# JMRI takes a message for its own command if the topic ends with its send topic. This one never does.
COMMAND_ROOT = "track/command"
KINDS = ("sensor", "turnout", "signalmast")

State = Mapping[str, object] | None  # None: the station is silent


@dataclass(frozen=True)
class Item:
    kind: str
    id: str  # names hold no dots, so dots can join them
    about: str
    show: Callable[[State], str]
    controls: Mapping[str, str] = field(default_factory=dict)  # for each payload that JMRI may send
    mast_type: str = ""

    @property
    def system_name(self) -> str:
        if self.kind == "signalmast":
            return f"IF$mqm:{self.mast_type}(${self.id})"
        return f"M{self.kind[0].upper()}{self.id}"


def items(plant: Plant, settings: JmriSettings) -> Iterator[Item]:
    def sensor(name: str, about: str, active: Callable[[State], bool], **controls: str) -> Item:
        return Item("sensor", f"{plant.name}.{name}", about, lambda state: sensed(active(state)), controls)

    yield sensor("link.online", "the station is being heard", lambda state: state is not None)
    # JMRI ignores UNKNOWN on a sensor, so whatever is not known to be clear is shown occupied.
    for name in plant.tracks:
        yield sensor(name, f"track {name} is occupied", partial(_differs, "clear", ("tracks", name)))
    for name in plant.crossings:
        warning = partial(_differs, False, ("crossings", name, "warning"))
        yield sensor(f"{name}.warning", f"crossing {name} is warning", warning)
    for name in plant.switches:
        throws = {"CLOSED": f"throw {name} normal", "THROWN": f"throw {name} reverse"}
        yield Item("turnout", f"{plant.name}.{name}", f"switch {name}", partial(_turnout, name), throws)
    for name, mast in plant.masts.items():
        show = partial(_mast, name, settings.aspects(mast))
        yield Item("signalmast", f"{plant.name}.{name}", f"signal {name}", show, mast_type=settings.mast_type(mast))
        for lever in () if mast.distant or plant.signals[name].automatic else ("clear", "fleet", "call-on"):
            control = f"clear {name} {lever}".removesuffix(" clear")
            in_effect = partial(_lever, name, lever)
            yield sensor(f"{name}.{lever}", f"lever: {control}", in_effect, ACTIVE=control, INACTIVE=f"cancel {name}")
    for name, block in plant.blocks.items():
        for heading in () if block.one_way else HEADINGS:
            control = f"traffic {name} {heading}"
            yield sensor(f"{name}.{heading}", f"lever: {control}", partial(_traffic, name, heading), ACTIVE=control)


def sensed(active: bool) -> str:
    return "ACTIVE" if active else "INACTIVE"


def _find(state: object, *path: str) -> object:
    """A state comes from the broker, and may have any shape."""
    for key in path:
        state = state.get(key) if isinstance(state, dict) else None
    return state


def _differs(value: object, path: tuple[str, ...], state: State) -> bool:
    return _find(state, *path) != value


def _traffic(block: str, heading: str, state: State) -> bool:
    return _find(state, "blocks", block, "direction") == heading


def _lever(signal: str, lever: str, state: State) -> bool:
    route = _find(state, "routes", signal)
    if lever == "fleet":
        return _find(route, "fleet") is True
    return _find(route, "state") == "cleared" and (_find(route, "call_on") is True) == (lever == "call-on")


def _turnout(switch: str, state: State) -> str:
    position, motor = (_find(state, "switches", switch, key) for key in ("position", "motor"))
    if position in ("normal", "reverse"):
        return "CLOSED" if position == "normal" else "THROWN"
    return "INCONSISTENT" if motor in ("normal", "reverse") else "UNKNOWN"


def _mast(signal: str, names: Mapping[str, str], state: State) -> str:
    """A mast has no word for unknown. Unlit says so, without claiming that the signal is at stop."""
    aspect = _find(state, "signals", signal)
    if isinstance(aspect, str) and aspect in names:
        return f"{names[aspect]}; Lit; Unheld"
    return f"{next(iter(names.values()))}; Unlit; Unheld"
