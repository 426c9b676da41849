"""Trains at a highway crossing."""

from collections.abc import Sequence
from itertools import permutations

from station.plan.graph import End, ends_of
from station.plan.model import Crossing
from station.proof.railway.layout import RESTART, Railway, named, rail
from station.proof.railway.names import ROAD, earlier, enters, failed, lies, long_clear, occupied, passable
from station.proof.railway.trains import leaves_by
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of

_APPROACHES = (
    "A crossing warns of a train that enters an approach circuit while it and those beyond are clear. Of one that"
    " reverses there, or runs close to another train or a failed circuit, it may warn only from the island."
)
_SECOND_TRAIN = (
    "If a train approaches while the island reads occupied, an engine is really there. If that engine backs off, it is"
    " onto an approach circuit, and the island counts as clear before that circuit does."
)


def approaching(end: End) -> Contact:
    """The head of a train that is bound for the road is here."""
    return rail(f"approaching {named(end)}")


def draw(railway: Railway, crossing: Crossing) -> None:
    name, graph, terminals = crossing.name, railway.plan.graph, railway.terminals
    joints_away = _joints_away(railway, crossing, crossing.islands)
    inward = [e for e, away in joints_away.items() if away and away < joints_away.get(e.other, len(railway.ends))]
    if between := _between_islands(railway, crossing).intersection(inward):
        tracks = ", ".join(dict.fromkeys(end.track for end in inward if end in between))
        railway.gaps.append(f"that {name} warns of a train on {tracks}, between two of its islands")
        inward = [end for end in inward if end not in between]
    excused = railway.keep(rail("excused"), _cut_out(railway, crossing) | _doubtful(railway, crossing, inward))

    lined: dict[End, Expr] = {end: TRUE for end, away in joints_away.items() if not away}
    for end in inward:
        disturbed = any_of(enters(each) for each in graph.ends(end.track))
        disturbed |= any_of(leaves_by(other) for other in graph.joints[end] if other.track in railway.tracks)
        disturbed |= any_of(map(enters, (e for e in graph.ahead(end) if e.track in railway.tracks)))
        disturbed |= any_of(map(leaves_by, ends_of(end.way)))
        alone = ~any_of(enters(other) for other in graph.ends(end.track) if other != end)
        # Just beyond a circuit that is down, it cannot be told from the front of a train that is going away.
        behind = {rear.track for rear in graph.behind(end)} - {each.track for each in graph.ahead(end)}
        plain = all_of(long_clear(t) for t in graph.beside(end.track) if t in crossing.approaches and t not in behind)
        arrives = enters(end) & earlier(long_clear(end.track) & plain) & alone
        railway.keep(approaching(end), ~excused & (arrives | earlier(approaching(end)) & ~disturbed))
        onward = any_of(passable(each) & lined[each] for each in graph.ahead(end) if each in lined)
        lined[end] = railway.keep(rail(f"lined {named(end)}"), onward)
        railway.assume(_APPROACHES)

    on_the_road = any_of(map(occupied, crossing.islands))
    train = railway.keep(rail("train"), on_the_road | any_of(approaching(end) & lined[end] for end in inward))
    if inward:
        railway.keep(reached(), any_of(earlier(approaching(end) & lined[end]) for end in inward) & on_the_road)
    lamps = [f"{name}.{side}" for side in ("left", "right")]
    flashing = all_of(terminals.flashing.get(lamp, FALSE) | terminals.steady[lamp] for lamp in lamps)
    line = graph.line_of(crossing.islands[0])
    railway.never(ROAD, f"the lamps at {name} are dark with a train coming to the road", train & ~flashing, line)
    railway.blame += [(train & ~flashing, f"expect {lamp} flashing") for lamp in lamps]
    if crossing.gates:
        held = terminals.steady[f"{name}.gate"]
        overdue = railway.keep(gates_due(), earlier(train) & ~RESTART, crossing.gate_delay_ms, lasting=False)
        railway.never(ROAD, f"the gates at {name} stay up for a train", train & overdue & held, line)
        railway.blame.append((train & held, f"expect {name}.gate off"))


def reached() -> Contact:
    """A train that counted as approaching is at the road."""
    return rail("reached")


def gates_due() -> Contact:
    return rail("gates due")


def _joints_away(railway: Railway, crossing: Crossing, islands: Sequence[str]) -> dict[End, int]:
    """For each movement that leads to the road, how far it is from an island. The nearest come first."""
    graph = railway.plan.graph
    away = {end: 0 for island in islands for end in graph.ends(island)}
    pending = list(away)
    for end in pending:
        for rear in graph.behind(end):
            if rear.track in crossing.approaches and rear not in away and not rear.way.against(end.way):
                away[rear] = away[end] + 1
                pending.append(rear)
    return away


def _between_islands(railway: Railway, crossing: Crossing) -> set[End]:
    """The movements that lead away from one island and on to another."""
    toward = [_joints_away(railway, crossing, [island]) for island in crossing.islands]
    return {end for one, other in permutations(toward, 2) for end in one if end.other in other}


def _doubtful(railway: Railway, crossing: Crossing, inward: list[End]) -> Expr:
    graph, contested, doubt = railway.plan.graph, rail("contested"), rail("doubt")
    in_use = ~all_of(map(long_clear, crossing.islands))
    railway.keep(contested, in_use & (any_of(map(enters, inward)) | earlier(contested)))
    misleads = any_of(map(failed, crossing.islands))
    plain = [island for island in crossing.islands if len(graph.ways[island]) == 1]
    for island in (island for island in crossing.islands if island not in plain):
        misleads |= ~long_clear(island)
        railway.assume(f"No second train approaches {crossing.name} while {island}, with its several ways, is in use.")
    for end in (end for island in plain for end in graph.ends(island)):
        onto = dict.fromkeys(tied.track for tied in graph.joints[end])
        if not onto or not all(track in crossing.approaches for track in onto):
            misleads |= leaves_by(end)
            continue
        left = rail(f"left by {named(end)}")
        railway.keep(left, leaves_by(end) | earlier(left & ~long_clear(end.track)) & ~occupied(end.track))
        railway.rule_out(left & earlier(contested) & all_of(map(long_clear, onto)), _SECOND_TRAIN)
    return railway.keep(doubt, contested & (misleads | earlier(doubt)))


def _cut_out(railway: Railway, crossing: Crossing) -> Expr:
    """The file's own exceptions. They last until the crossing's tracks are all clear again, or it is cut in."""
    name, controls, excused = crossing.name, railway.terminals.controls, FALSE
    if switches := (*crossing.siding_switches, *crossing.house_switches):
        opened = any_of(~lies(switch, "normal") for switch in switches if switch in railway.ways_over)
        busy = earlier(rail("switching")) & ~all_of(map(long_clear, railway.tracks))
        excused |= railway.keep(rail("switching"), opened | busy)
        railway.assume(f"While a train is switching at {name}, others are warned of only from the island.")
    if crossing.cut_out_ms:
        stands = earlier(rail("cut out")) & ~controls[f"cut-in {name}"]
        excused |= railway.keep(rail("cut out"), controls[f"cut-out {name}"] | stands, lasting=False)
        railway.assume(f"From `cut-out {name}` until `cut-in`, a train is warned of only from the island.")
    return excused
