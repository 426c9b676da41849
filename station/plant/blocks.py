"""Reads the blocks, and checks that every automatic signal has the protection that it needs."""

from dataclasses import replace

from station.errors import Problems
from station.plant.graph import BACK, HEADINGS, Graph, Heading, Way
from station.plant.model import Block, Plant
from station.plant.table import Table


def read_blocks(root: Table, graph: Graph) -> dict[str, Block]:
    blocks: dict[str, Block] = {}
    for name, table in root.tables("blocks").items():
        table.require("tracks", '["961T", "923T"]')
        current = table.one_of("one_way", HEADINGS, "direction")
        block = Block(
            name,
            table.some_of("tracks", graph.ways, "track"),
            neighbour=table.name("neighbour") or None,
            one_way=next((heading for heading in HEADINGS if heading == current), None),
            line="wires" if table.choice("line", ("broker", "wires"), "broker") == "wires" else "broker",
            stale_ms=table.duration_ms("stale", Block.stale_ms, least=100),
        )
        for other in blocks.values():
            if shared := [track for track in block.tracks if track in other.tracks]:
                table.error("tracks", f"{shared[0]} is also in block {other.name}", "Put it in one block.")
        if not (ways := _main_line(graph, block.tracks)):
            remedy = "List every track of one unbroken line, and no junction."
            table.error("tracks", "these tracks do not follow one another", remedy)
            continue
        block = replace(block, tracks=tuple(way.track for way in ways))
        blocks[name] = _facing_neighbour(block, ways, graph, table) if block.neighbour else block
    return blocks


def _main_line(graph: Graph, tracks: tuple[str, ...]) -> list[Way]:
    """The ways through the tracks, from west to east, with any switches in them normal."""
    ways = [w for t in tracks for w in graph.ways[t] if all(lie == "normal" for _, lie in w.switches)]
    line = [way for way in ways if not any(west in ways for west in graph.onward[way, "west"])][:1]
    while line and (ahead := [w for w in graph.onward[line[-1], "east"] if w in ways and w not in line]):
        line.append(ahead[0])
    return line if len(line) == len(ways) == len(tracks) == len({way.track for way in line}) else []


def _facing_neighbour(block: Block, ways: list[Way], graph: Graph, table: Table) -> Block:
    ends: dict[Heading, Way] = {"west": ways[0], "east": ways[-1]}
    edges = [heading for heading, way in ends.items() if not graph.onward[way, heading]]
    if len(edges) != 1:
        what = "a block with a neighbour must reach the plan's edge at one end, and only one"
        table.error("tracks", what, "List the tracks from the interlocking out to the edge.")
        return block
    inward = BACK[edges[0]]
    if block.one_way != edges[0] and not any((way, inward) in graph.signal_after for way in ways):
        what = f"no signal stops a train that comes from {block.neighbour}"
        table.error("tracks", what, f"Put a signal for {inward}ward moves at the block's {inward} end.")
    return replace(block, toward=edges[0])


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
