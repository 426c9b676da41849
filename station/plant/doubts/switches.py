"""A switch has two legs, which meet at its toe within one track circuit and part from there. A diamond has two ways."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product

from station.plan.graph import HEADINGS, OTHER, End, Graph, Position, Way, ends_of
from station.plan.model import Plan, Switch
from station.plan.table import Table
from station.plan.turning import turning_advice
from station.plant.doubts.doubt import Doubt, as_typed
from station.plant.doubts.spelling import misspelt

_Legs = dict[Position, list[Way]]


def doubts(plan: Plan, root: Table) -> Iterator[Doubt]:
    """One slip can show in several ways, so each switch is given only the first."""
    graph, found = plan.graph, dict[str, Doubt]()
    switches: dict[str, _Legs] = defaultdict(lambda: {"normal": [], "reverse": []})
    for way in graph.way_lines:
        for name, lie in way.switches:
            if plan.switches[name].form != "derail":  # which has one leg
                switches[name][lie].append(way)
    for doubt in (
        *_at_the_forks(graph),
        *_loose_legs(graph),
        *(doubt for name, legs in switches.items() for doubt in _of_the_legs(graph, plan.switches[name], legs)),
        *_half_joints(graph),
        *_diamonds(graph),
    ):
        found.setdefault(doubt.waiver, doubt)
    advice = turning_advice(plan.lines, root.problems.patience) if found else ""
    for doubt in found.values():
        yield doubt._replace(remedy=f"{doubt.remedy} {advice}") if advice else doubt


def _in_order(graph: Graph, one: Way, other: Way) -> tuple[Way, Way]:
    """The one that is more likely to be right, and then the other."""
    first, second = sorted((one, other), key=lambda way: (-len(graph.ways[way.track]), graph.way_lines[way]))
    return first, second


def _at_the_forks(graph: Graph) -> Iterator[Doubt]:
    for toe, branches in graph.joints.items():
        for one, other in combinations(branches, 2):
            right, wrong = _in_order(graph, one.way, other.way)
            line, name = graph.way_lines[wrong], wrong.against(right)[0][0]
            if one.track != other.track:
                what = f"switch {name} has one leg in track {right.track} and the other in {wrong.track}"
                remedy = f"Did you mean {wrong._replace(track=right.track)}? Points lie in one track circuit."
                yield Doubt(line, what, remedy, f"switch {name}")
            # Legs that differ in two switches may meet again at the second.
            elif len(wrong.against(right)) == 1 and (far := graph.ahead(one.other)) and far == graph.ahead(other.other):
                what = f"both legs of switch {name} lie between {toe.way} and {far[0].way}"
                yield Doubt(line, what, "Name the track that each leg leads to.", f"switch {name}")


def _loose_legs(graph: Graph) -> Iterator[Doubt]:
    """A leg that was written without the joint at its switch's toe lies at the plan's edge."""
    for end in graph.edges:
        way, behind = end.way, graph.behind(end)
        if not behind or any(tied.track == way.track and tied.way != way for e in behind for tied in graph.joints[e]):
            continue  # the toe is at its other end, so this is a stub
        through = (other for other in graph.ways[way.track] if all(graph.joints[e] for e in ends_of(other)))
        if other := next((other for other in through if other.label == way.label and way.against(other)), None):
            toe = graph.joints[End(other, end.side)][0]
            what = f"{way} has nothing to its {end.side}, though {other} joins {toe.way} there"
            remedy = f"If it does too, add {as_typed(end, toe)} to the plan."
            yield Doubt(graph.way_lines[way], what, remedy, f"switch {way.against(other)[0][0]}")


def _of_the_legs(graph: Graph, switch: Switch, legs: _Legs) -> Iterator[Doubt]:
    name, waiver = switch.name, f"switch {switch.name}"
    for lie, ways in legs.items():
        if not legs[OTHER[lie]]:
            missing = Way(ways[0].track, ways[0].label, ((name, OTHER[lie]),))
            what = f"switch {name} has no {OTHER[lie]} leg"
            remedy = f'Add a line through {missing}, or correct its name. For a derail, give it form = "derail".'
            yield Doubt(graph.way_lines[ways[0]], what, remedy, waiver)
            return
    by_track: dict[str, _Legs] = defaultdict(lambda: {"normal": [], "reverse": []})
    for lie, ways in legs.items():
        for way in ways:
            by_track[way.track][lie].append(way)
    # A way may also ask for a switch that lies in another track, to guard its flank.
    holders = [here for here in by_track.values() if all(here.values())]
    for here in holders or [legs]:
        # A swing rail is a diamond that moves: it has no toe, but its two ways are in one track.
        if not (holders if switch.form == "swing-rail" else _have_a_toe(graph, here)):
            yield _no_toe(graph, name, *_in_order(graph, here["normal"][0], here["reverse"][0]))
    for track in by_track if holders else ():
        if len(graph.ways[track]) == 1 and graph.at_edge(track):
            way, home = graph.ways[track][0], holders[0]["normal"][0].track
            what = f"{way} is the only way through {track}, and the legs of switch {name} are in {home}"
            yield Doubt(graph.way_lines[way], what, f"Did you mean {way._replace(track=home)}?", waiver)


def _have_a_toe(graph: Graph, legs: _Legs) -> bool:
    """At one end they are tied to the same way, or they both lie at the plan's edge."""
    normal, reverse = ([end for way in ways for end in ends_of(way)] for ways in legs.values())

    def tied(ends: list[End]) -> set[End]:
        return {beyond for end in ends for beyond in graph.joints[end]}

    def loose(ends: list[End]) -> set[tuple[str, str]]:
        return {(end.track, end.side) for end in ends if not graph.joints[end]}

    return bool(tied(normal) & tied(reverse) or loose(normal) & loose(reverse))


def _likeness(ways: tuple[Way, Way]) -> tuple[bool, float]:
    from difflib import SequenceMatcher  # only a faulty file pays for the import

    one, other = ways
    return misspelt(one.track, other.track), SequenceMatcher(None, str(one).lower(), str(other).lower()).ratio()


def _no_toe(graph: Graph, name: str, right: Way, wrong: Way) -> Doubt:
    what = f"{right} and {wrong} share no toe, so no train can choose between them"
    ours, theirs = ({tied.track for end in ends_of(way) for tied in graph.joints[end]} for way in (right, wrong))
    sides = [product(graph.joints[End(right, side)], graph.joints[End(wrong, side)]) for side in HEADINGS]
    pairs = [(good.way, bad.way) for side in sides for good, bad in side]
    if right.track != wrong.track:
        remedy = f"Did you mean {wrong._replace(track=right.track)}? Name the track at the toe beside both."
    elif ours & theirs or not pairs:
        remedy = "Write every line from west to east, with the toe on the same side of both legs."
    else:
        good, bad = max(pairs, key=_likeness)
        remedy = f"Name the same track at the toe of both: did you mean {good} for {bad}?"
    return Doubt(graph.way_lines[wrong], what, remedy, f"switch {name}")


def _half_joints(graph: Graph) -> Iterator[Doubt]:
    """Where two switches lie toe to toe, a train can go from either leg of one to either leg of the other."""
    for legs in dict.fromkeys(tuple(legs) for legs in graph.joints.values() if len(legs) > 1):
        across = {far: leg for leg in legs for far in graph.joints[leg]}
        for leg, (far, other) in product(legs, across.items()):
            if far not in graph.joints[leg] and far.track != leg.track and not far.way.against(leg.way):
                what = f"{leg.way} is not joined to {far.way}, though {other.way} is, at the same joint"
                line = max(graph.way_lines[end.way] for end in (leg, far))
                waiver = f"switch {leg.way.against(other.way)[0][0]}"
                yield Doubt(line, what, f"Add {as_typed(leg, far)} to the plan.", waiver)
                break


def _diamonds(graph: Graph) -> Iterator[Doubt]:
    for track, ways in graph.ways.items():
        if len(ways) == 1 and ways[0].label:
            what = f"{ways[0]} is labelled as one way over a diamond, but no other runs through {track}"
            remedy = "Give the line that crosses it the same track name, or their routes will not conflict."
            yield Doubt(graph.way_lines[ways[0]], what, remedy, f"diamond {track}")
            continue
        edges = [end for way in ways if way.label for end in ends_of(way) if not graph.joints[end]]
        for one, other in combinations(edges, 2):
            if one.side != other.side and one.way.label != other.way.label:
                right, wrong = _in_order(graph, one.way, other.way)
                what = f"{right} and {wrong} each stop at the diamond, from opposite sides"
                remedy = "If they are one way over it, give them the same label."
                yield Doubt(graph.way_lines[wrong], what, remedy, f"diamond {track}")
                break
