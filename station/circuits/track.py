"""The track relay, whatever works it, and its repeater."""

from station.circuits.counting import unknown
from station.circuits.names import clear, held, locked, overlapped
from station.circuits.sheet import Input, Sheet
from station.names.relays import count_known
from station.names.terminals import track_relay
from station.relays.explain import Phrase
from station.relays.expr import TRUE, any_of


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for name in plant.tracks:
        reads_clear, occupied = track_relay(name), f"{name} is occupied"
        if plant.undetected(name):
            sheet.relay(reads_clear.name, TRUE, f"{name} has no detection, and always reads clear")
        elif not plant.counted(name):
            terminal = Input(name, "track", name, f"track relay of {name}", rest=True)
            sheet.input(terminal, reads_clear.name, off=occupied)
        sheet.indicate(("tracks", name), [(reads_clear, "clear")], "occupied")

        # TP: a train that loses its shunt for a moment must not seem to have gone (rule 2).
        repeater = sheet.relay(
            clear(name).name,
            reads_clear,
            f"{name} has read clear for the loss-of-shunt time",
            pick_ms=plant.timing.loss_of_shunt_ms,
            down=[
                *([Phrase(unknown(name), ~count_known(name))] if plant.counted(name) else []),
                Phrase(occupied, ~reads_clear),
                Phrase(f"{name} has only just cleared and may have lost its shunt", timer=clear(name).name),
            ],
        )

        # LK: locks and conflicts are by the track (rule 6).
        holds = any_of(held(section) for section in plant.sections_on[name] if plant.controlled(section.over))
        holds |= any_of(overlapped(n, s) for n, overlap in plant.overlaps.items() for s in overlap if s.track == name)
        lock = sheet.relay(locked(name).name, holds, f"a route holds {name}")
        sheet.book.idle.add(lock.name)
        sheet.explains(name, repeater, lock)
