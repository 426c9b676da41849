"""A train that vanishes, as on rusty rail (rule 25). Its track reads clear, but is not believed."""

from collections.abc import Iterable, Iterator

from station.circuits.emergency import window
from station.circuits.names import JUST_LOST, called, clear, clear_for, entered, just_cleared, locked, protect
from station.circuits.sensors import declared
from station.circuits.sheet import Sheet
from station.names.terminals import track_relay
from station.plan.graph import OTHER
from station.plant.model import Plant
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Expr, all_of, any_of, late, up, was


def vanished(plant: Plant, track: str) -> Expr:
    return up(f"{track}.vanished") if _watched(plant, track) else FALSE


def no_train(plant: Plant, tracks: Iterable[str]) -> Expr:
    """They count as clear, and no train has vanished on them."""
    return all_of(clear(track) & ~vanished(plant, track) for track in dict.fromkeys(tracks))


def declared_empty(plant: Plant, track: str) -> Expr:
    """For one scan: someone has looked for the vanished train, and has reset the track."""
    if plant.counted(track):
        return declared(track) & track_relay(track)
    return was(f"{track}.vanished") & up(f"reset {track} accepted") if _watched(plant, track) else FALSE


def _watched(plant: Plant, track: str) -> bool:
    """A train may leave unseen by the plan's edge, unless a neighbour lies there, or onto track with no detection.

    A count loses no shunt: its train is there until it is counted out.
    """
    if plant.tracks[track].detection != "circuit" or any(map(plant.undetected, plant.graph.beside(track))):
        return False
    boundaries = {(b.edge.track, b.edge.side) for b in plant.blocks.values() if b.edge}
    return all(not plant.graph.is_edge(end) or (track, end.side) in boundaries for end in plant.graph.ends(track))


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for track in (track for track in plant.tracks if _watched(plant, track)):
        joined = list(_joined(plant, track))
        # Where a train is signalled in, it may have lost its shunt behind just as it arrives.
        signalled = TRUE if any(not plant.controlled(s.over) for s in plant.sections_on[track]) else late(locked(track))
        arrives = any_of(lined & (~track_relay(other) | signalled & ~clear(other)) for other, lined in joined)
        draws_in = any_of(track_relay(other) & ~late(track_relay(other)) | just_cleared(other) for other, _ in joined)
        gone_on = any_of(lined & ~clear(other) for other, lined in joined)
        for block in (block for block in plant.blocks.values() if block.edge and block.edge.track == track):
            sent = was(f"{block.name}.tx-clear") & ~up(f"{block.name}.rx-empty")
            arrives, draws_in = arrives | sent, draws_in | sent
            # A neighbour that sends trains cannot tell us one that backs out from one that it is about to send.
            gone_on |= ~was(f"{block.name}.tx-grant") & ~up(f"{block.name}.rx-clear")
        # A failure beside a standing train is no train: that train must also have left a track for this one.
        failed = any_of(window(switch) for switch in plant.switches_on[track])
        coil = ~failed & ~clear(track) & (entered(track) & arrives & ~JUST_LOST | was(f"{track}.entering"))
        entering = sheet.relay(f"{track}.entering", coil, f"{track} became occupied beside a train")
        seen = was(f"{track}.entered")
        sheet.relay(seen.name, entering & (seen | ~track_relay(track) & draws_in), f"a train was seen to enter {track}")

        over = (plant.signals[name].release_ms for section in plant.sections_on[track] for name in section.over)
        time_run = clear_for(sheet, track, max([plant.timing.release_ms, *over]))
        stands = was(f"{track}.vanished") & ~time_run & ~sheet.reset(track, clear(track))
        words = f"a train has vanished on {track}; look for it, then `reset {track}`"
        lost = sheet.relay(
            f"{track}.vanished",
            seen & just_cleared(track) & ~gone_on | stands,
            f"a train has vanished on {track}",
            up=[Phrase(f"{words} or wait", timer=time_run.name)],
        )
        protect(sheet, track, ~lost)
        sheet.alarm(lost.name, lost, words)
        sheet.countdowns.append((f"{track} vanished", time_run.name, lost))
        sheet.explains(track, lost)


def _joined(plant: Plant, track: str) -> Iterator[tuple[str, Expr]]:
    """Each track beside this one, and whether the switches may join the two."""
    joints = ((end.way, tied.way) for end in plant.graph.ends(track) for tied in plant.graph.joints[end])
    for lies, other in dict.fromkeys((plant.powered(own) + plant.powered(way), way.track) for own, way in joints):
        yield other, all_of(~late(called(switch, OTHER[position])) for switch, position in lies)
