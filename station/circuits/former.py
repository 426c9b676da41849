"""The tags that release 0.1.0 gave some relays. A scenario or `explain` may still use them."""

from collections.abc import Iterable, Mapping

from station.circuits.sheet import Sheet

_RELEASE = {"EK": "release.reversed", "ER": "release.in-effect", "EU": "release.used", "ETE": "release.TE"}
_SIGNAL = {
    "K": "route.lined",
    "TC": "route.empty",
    "U": "route.unlocked",
    "Z": "route.clearable",
    "RS": "route.asked",
    "RL": "route.held",
    "FR": "route.full-speed",
    "GZ": "control.cleared",
    "CO": "control.call-on",
    "FS": "control.fleet",
    "PR": "aspect.passable",
    "SR": "aspect.running",
    "PE": "aspect.can-proceed",
    "RE": "aspect.can-restrict",
    "ER-lit": "lamps.approach-lit",
}
_SECTION = {
    "L": "locked",
    "F": "fresh",
    "P": "passing",
    "G": "left",
    "V": "train",
    "H": "holding",
    "K": "lined",
    "TC": "empty",
    "U": "unlocked",
    "UO": "unopposed",
    "EP": "exit-can-stop",
    "EK": "unsealed",
    "ER": "unreleased",
    "PR": "aspect.passable",
    "FR": "route.full-speed",
}
_SWITCH = {"UZ": "lock.may-ask", "UR": "lock.asked", "UTE": "lock.TE", "STE": "standing.TE", "SP": "spring.secure"}
_BLOCK = {"FL": "traffic.free", "DS": "traffic.decided", "QTE": "quiet.TE", "ATE": "answer.TE", "XTE": "crossed.TE"}
_CROSSING = {"CTE": "cut-out.TE", "GTE": "gate.TE", "ETE-gates": "exit-gate.TE"}


def former_names(sheet: Sheet) -> dict[str, str]:
    """Today's name for each former one."""
    plant = sheet.plant
    sections = [section.name for section in plant.sections]
    times = {signal.release_ms for signal in plant.signals.values()}
    vanished = {"VTE": "vanished.TE"} | {f"VTE-{time_ms}": f"vanished.TE-{time_ms}" for time_ms in times}
    tags: list[tuple[Iterable[str], Mapping[str, str]]] = [
        (plant.signals, _SIGNAL),
        (sections, _SECTION),
        (sections, {"UO": "switches-unlocked"}),
        (plant.switches, _SWITCH | _RELEASE),
        (plant.tracks, vanished),
        (plant.blocks, _BLOCK),
        (plant.crossings, _CROSSING),
    ]
    return {
        f"{owner}.{tag}": name
        for owners, words in tags
        for owner in owners
        for tag, word in words.items()
        if sheet.has(name := f"{owner}.{word}")
    }
