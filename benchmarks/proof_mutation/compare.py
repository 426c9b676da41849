"""Proves that faulty circuits give no train more leave than the sound ones would."""

from collections.abc import Iterator
from unittest.mock import patch

from benchmarks.mutation import twin
from station.core import Logic
from station.relays.expr import FALSE, Expr, all_of, any_of, contacts, up

_LIMIT_S = 2
_SAFE = {"motor": False, "lock": False, "gate": False, "ramp": False, "line": False, "flasher": True, "bell": True}


def _changed(sound: Logic, faulty: Logic) -> frozenset[str]:
    own = {relay.name: relay for relay in sound.sheet.relays}
    return frozenset(relay.name for relay in faulty.sheet.relays if own.get(relay.name) != relay)


def reached(sound: Logic, faulty: Logic) -> frozenset[str]:
    """The faulty circuits' relays that differ, and all that they feed."""
    relays, found = faulty.sheet.relays, set(_changed(sound, faulty))
    while more := {r.name for r in relays if any(c.name in found for c in contacts(r.coil))} - found:
        found |= more
    return frozenset(found)


def touches_a_vital_output(sound: Logic, faulty: Logic) -> bool:
    sheet, changed = sound.sheet, reached(sound, faulty)
    vital = [name for name, output in sheet.outputs.items() if output.kind in (*_SAFE, "lamp")]
    relays = [*map(sheet.output_relays.get, vital), *(each.relay for each in sheet.flashing.values())]
    return not changed.isdisjoint(relays) or sheet.flashing != faulty.sheet.flashing


def is_no_bolder(sound: Logic, faulty: Logic) -> bool:
    """False means not proved."""
    if not {*faulty.network.inputs, *faulty.network.pulses} <= {*sound.network.inputs, *sound.network.pulses}:
        return False
    with patch.object(twin, "CPU_LIMIT_S", _LIMIT_S):
        # That no other relay can tell the difference is far quicker to prove, when it is so.
        return any(_Vital(sound, faulty, each(sound, faulty)).holds() for each in (_changed, reached))


class _Vital(twin.Twin):
    """Both are given the controls that the faulty circuits accept, and only the vital outputs are compared."""

    def __init__(self, sound: Logic, faulty: Logic, doubled: frozenset[str]) -> None:
        self._faulty = faulty
        super().__init__(sound, self, doubled, or_stricter=True)
        for control, lever in sound.sheet.levers.items():
            if lever.accepted:
                self._clock.append(self.model.literal(~up(str(control)) | self._its(up(lever.accepted))))

    def applied_to(self, _: Logic) -> Logic:
        return self._faulty

    def _controls(self) -> Iterator[Expr]:
        return iter(())

    def _indications(self) -> Iterator[Expr]:
        return iter(())

    def _outputs(self) -> Iterator[Expr]:
        sheet = self._original.sheet
        heads: dict[str, list[tuple[Expr, Expr]]] = {}
        for name, output in sheet.outputs.items():
            steady = up(sheet.output_relays[name])
            lit = steady | (up(sheet.flashing[name].relay) if name in sheet.flashing else FALSE)
            if output.kind == "lamp":
                at_stop = self._its(steady if output.safe else ~lit)
                heads.setdefault(output.owner, []).append((self._strays(steady) | self._strays(lit), at_stop))
            elif output.kind in _SAFE:
                yield self._strays(lit, _SAFE[output.kind])
        for lamps in heads.values():
            yield any_of(differs for differs, _ in lamps) & ~all_of(at_stop for _, at_stop in lamps)
