"""A published state in plain words."""

from typing import Any

_KINDS = {"tracks": "track", "signals": "signal", "switches": "switch", "crossings": "crossing"}
_KINDS |= {"relays": "relay", "blocks": "block", "alarms": "alarm"}
_FLAGS = {
    "locked": ("free", "locked"),
    "warning": ("idle", "warning"),
    "clear": ("occupied", "clear"),
    "line": ("no line", ""),
}


def facts(state: dict[str, Any]) -> dict[str, str]:
    """Each thing in a state, with how it stands. A state from the broker may hold anything."""
    found = {"mode": str(state.get("mode"))}
    for key, kind in _KINDS.items():
        if isinstance(group := state.get(key), dict):
            found |= {f"{kind} {name}": in_words(value) for name, value in group.items()}
    for name, count in counts.items() if isinstance(counts := state.get("counts"), dict) else ():
        if isinstance(count, dict) and not count.get("known"):
            found[f"track {name}"] = "not known"
        elif isinstance(count, dict) and (number := count.get("count")):
            found[f"track {name}"] = f"occupied, {number} {str(count.get('of')).removesuffix('s' * (number == 1))}"
    return found


def in_words(value: object) -> str:
    if isinstance(value, bool):
        return "up" if value else "down"
    if not isinstance(value, dict):
        return str(value)
    words = []
    for key, part in value.items():
        if isinstance(part, bool):
            words.append(_FLAGS.get(key, ("", key.replace("_", " ")))[part])
        elif key in ("position", "direction"):
            words.append(str(part or "no direction"))
        elif part not in (None, "off"):
            words.append(f"{key} {part}")
    return ", ".join(filter(None, words))
