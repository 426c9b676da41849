"""Reads the blocks."""

from dataclasses import replace

from station.plan.graph import BACK, HEADINGS, End, Graph
from station.plan.model import Block
from station.plan.table import Table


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
        if not (line := _main_line(graph, block.tracks)):
            remedy = "List every track of one unbroken line, and no junction."
            table.error("tracks", "these tracks do not follow one another", remedy)
            continue
        block = replace(block, tracks=tuple(end.track for end in line), eastward=tuple(line))
        blocks[name] = _facing_neighbour(block, graph, table) if block.neighbour else block
    return blocks


def _main_line(graph: Graph, tracks: tuple[str, ...]) -> list[End]:
    """The run through the tracks with any switches in them normal. It starts eastward, if it can."""
    ways = [w for t in tracks for w in graph.ways[t] if all(lie == "normal" for _, lie in w.switches)]
    starts = (End(way, side) for side in HEADINGS for way in ways)
    line = [end for end in starts if not any(rear.way in ways for rear in graph.behind(end))][:1]
    while line and (ahead := [end for end in graph.ahead(line[-1]) if end.way in ways and end not in line]):
        line.append(ahead[0])
    return line if len(line) == len(ways) == len(tracks) == len({end.track for end in line}) else []


def _facing_neighbour(block: Block, graph: Graph, table: Table) -> Block:
    edges = [heading for heading in HEADINGS if graph.is_edge(block.run(heading)[-1])]
    if len(edges) != 1:
        what = "a block with a neighbour must reach the plan's edge at one end, and only one"
        table.error("tracks", what, "List the tracks from the interlocking out to the edge.")
        return block
    inward = BACK[edges[0]]
    if block.one_way != edges[0] and not any(end in graph.signal_after for end in block.run(inward)):
        what = f"no signal stops a train that comes from {block.neighbour}"
        table.error("tracks", what, f"Put a signal for {inward}ward moves at the block's {inward} end.")
    return replace(block, toward=edges[0])
