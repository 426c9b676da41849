"""Tests a track's detection against what the person on the ground can see: first empty, and then occupied."""

from collections.abc import Callable, Generator, Mapping, Sequence

from station.hardware.model import Wire, some

Readings = Mapping[str, bool | None]  # of every track: whether it is clear, or None if that is not known
Test = Generator[str, Readings, None]  # asks for something to be done, and is sent the readings once it is


def try_tracks(tracks: Sequence[Wire], note: Callable[[str], None]) -> Test:
    faulty = []
    for track in tracks:
        empty = yield f"See that nothing stands on {track.name}, then press Enter."
        occupied = yield f"Put a vehicle on {track.name} alone, or shunt it, then press Enter."
        fault = _fault(track, empty, occupied)
        note(f"track {track.name} {fault or 'is right: clear when empty, and occupied under a vehicle'}")
        faulty += [track.name] * bool(fault)
    if len(tracks) > 1:
        note(f"FAULTY: {some(faulty, len(faulty))}" if faulty else f"all {len(tracks)} tracks are right")


def _fault(track: Wire, empty: Readings, occupied: Readings) -> str | None:
    before, after = empty[track.name], occupied[track.name]
    others = some([name for name, clear in occupied.items() if clear is False and empty[name] and name != track.name])
    if before is None or after is None:
        return "could NOT be tested, since its device is lost."
    if after and not before:
        level = "high" if track.active_high else "low"
        cure = f'Write occupied = "{level}" for it under [wiring], with no active or bias, and test it again.'
        return f"reads BACKWARDS: occupied when empty, and CLEAR under a vehicle. {cure}"
    if before == after:
        cure = f"{others} went occupied instead: see if they are crossed." if others else "Check its detector and wire."
        return f"did NOT change: it read {'CLEAR' if after else 'occupied'} both times. {cure}"
    return f"is NOT alone: {others} went occupied with it. Check the gaps between them." if others else None
