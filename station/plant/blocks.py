"""Checks that every automatic signal has the protection that it needs."""

from station.errors import Problems
from station.plant.model import Plant


def check_automatic_signals(plant: Plant, problems: Problems) -> None:
    """An automatic signal locks nothing, so nothing in its route may need locking."""
    in_block = {track for block in plant.blocks.values() for track in block.tracks}
    reversible = {track: block for block in plant.blocks.values() if not block.one_way for track in block.tracks}
    for section in plant.sections:
        for name in (name for name in section.over if plant.signals[name].automatic):
            line, ways = plant.graph.signal_lines[name], plant.graph.ways[section.track]
            others = [other for other in plant.sections_on[section.track] if other.heading != section.heading]
            if any(way.label or plant.powered(way) for way in ways):
                what = f"automatic signal {name} has a power switch or diamond in its route, in {section.track}"
                problems.error(line, what, "Make it a controlled signal.")
            elif fouling := plant.fouling(section.way):
                what = f"automatic signal {name} leads over {section.way}, which fouls {fouling[0].way}"
                problems.error(line, what, "Make it a controlled signal.")
            elif others and section.track not in in_block:
                what = f"automatic signal {name} and signal {others[0].over[0]} oppose over {section.track}"
                problems.error(line, what, "Put that track in a [blocks.NAME] table, to lock its traffic.")
            elif (block := reversible.get(section.track)) and plant.signals[name].rear not in block.tracks:
                # A train running up to it would not hold the direction (rule 16).
                what = f"automatic signal {name} leads into block {block.name} from outside it"
                problems.error(
                    line, what, f"Make it a controlled signal, or put {plant.signals[name].rear} in the block."
                )
            elif sum(len(s.over) for s in plant.sections_on[section.track] if s.heading == section.heading) > 1:
                what = f"automatic signal {name} shares {section.track} with another signal's route"
                problems.error(line, what, "Make it a controlled signal.")
