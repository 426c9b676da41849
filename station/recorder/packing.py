"""A schematic as JSON. It is only data: reading one runs nothing that it holds."""

import json
from dataclasses import fields
from typing import Any

import msgspec

from station.core.schematic import FORMAT, Schematic
from station.relays.expr import Contact, Expr, Parallel, Series, parts_of
from station.relays.network import Network, Relay

# A circuit is ["and", PART, ...], ["or", PART, ...] or, for one contact, such as ["was up", RELAY].
_JOINTS: dict[str, type[Series] | type[Parallel]] = {"and": Series, "or": Parallel}
_CONTACTS = {"up": (True, False), "down": (False, False), "was up": (True, True), "was down": (False, True)}
_WORDS = {position: word for word, position in _CONTACTS.items()}


class _Network(msgspec.Struct, forbid_unknown_fields=True):
    inputs: tuple[str, ...]
    pulses: tuple[str, ...]
    relays: tuple[Relay, ...]  # in the order in which they were evaluated
    loop: tuple[int, int]


def pack(schematic: Schematic) -> str:
    return json.dumps({"format": FORMAT, **_plain(schematic)}, default=_plain, separators=(",", ":"))


def unpack(text: str) -> Schematic | None:
    """None if it is of a format that this release does not know."""
    try:
        data = json.loads(text)
        return msgspec.convert(data, Schematic, dec_hook=_built) if data.pop("format") == FORMAT else None
    except msgspec.ValidationError:
        return None


def _plain(value: Any) -> Any:
    """One level at a time, so that a large plant is never in memory twice."""
    if isinstance(value, Contact):
        return _WORDS[value.front, value.late], value.name
    if isinstance(value, Expr):
        return "and" if isinstance(value, Series) else "or", *parts_of(value)
    if isinstance(value, Network):
        return _Network(value.inputs, value.pulses, value.relays, (value.loop.start, value.loop.stop))
    if isinstance(value, msgspec.Struct):
        return msgspec.structs.asdict(value)
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _built(kind: type, data: Any) -> Network | Expr:
    if kind is Expr:
        return _circuit(data)
    stored = msgspec.convert(data, _Network, dec_hook=_built)
    return Network(stored.inputs, stored.pulses, stored.relays, range(*stored.loop))


def _circuit(data: Any) -> Expr:
    word, *parts = data
    if word in _JOINTS:
        return _JOINTS[word](tuple(map(_circuit, parts)))
    if word not in _CONTACTS:
        raise ValueError(f"{word!r} is no kind of contact")
    (name,) = parts
    return Contact(name, *_CONTACTS[word])
