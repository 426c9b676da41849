"""The tags that release 0.1.0 gave some relays. A scenario or `explain` may still use them."""

from station.circuits.sheet import Sheet

_SIGNAL = {"K": "route.lined", "TC": "route.empty", "U": "route.unlocked", "Z": "route.clearable"}
_SECTION = {"L": "locked", "F": "fresh", "P": "passing", "G": "left", "V": "train", "H": "holding"}
_SECTION |= {"K": "lined", "TC": "empty", "U": "unlocked"}


def former_names(sheet: Sheet) -> dict[str, str]:
    """Today's name for each former one."""
    plant = sheet.plant
    names = [(f"{signal}.{tag}", f"{signal}.{word}") for signal in plant.signals for tag, word in _SIGNAL.items()]
    for section in (section.name for section in plant.sections):
        names += [(f"{section}.{tag}", f"{section}.{word}") for tag, word in _SECTION.items()]
        names += [(f"{section}.UO", f"{section}.{word}") for word in ("unopposed", "switches-unlocked")]
    return {former: name for former, name in names if sheet.has(name)}
