"""The sticks that keep a crossing quiet for a train that is not coming to it (rule 19).

A stick masks no circuit until the train has been seen to enter it from the one before. So it follows one
train over the switches as they lie, and anything else that turns up in the far approach still warns.
"""

from station.circuits.counting import comes_in, trusted
from station.circuits.names import STEADY, clear, dwelt, entered, just_cleared
from station.circuits.sheet import Sheet
from station.names import relays
from station.names.relays import in_position
from station.names.terminals import track_relay
from station.plan.graph import OTHER
from station.plan.model import Crossing
from station.plant.approaches import Departure, FarCircuit
from station.relays.expr import FALSE, Contact, Expr, all_of, any_of, late, up, was


def masks(sheet: Sheet, crossing: Crossing) -> dict[str, Expr]:
    """For each approach circuit, the contacts that cut round its track relay."""
    around = dict.fromkeys(crossing.approaches, FALSE)
    for departure in sheet.plant.departures[crossing.name]:
        for track, mask in _directional(sheet, crossing, departure).items():
            around[track] |= mask
    for switch, tracks in sheet.plant.sidings[crossing.name].items():
        stick = _siding(sheet, crossing, switch)
        around.update({track: around[track] | stick for track in tracks})
    return around


def _lined_away(circuit: FarCircuit) -> Expr:
    return any_of(in_position(switch, OTHER[position]) for switch, position in circuit.needs)


def _directional(sheet: Sheet, crossing: Crossing, move: Departure) -> dict[str, Contact]:
    name, origin = move.name, move.origin
    comes = any_of(~track_relay(track) & late(dwelt(sheet, track)) for track in move.near)
    if move.house_switch:
        comes = in_position(move.house_switch, "reverse")
    sets = entered(origin) & comes & all_of(clear(far.track) | _lined_away(far) for far in move.far)

    # The time runs from when the island first cleared, and nothing restarts it.
    over, reached = (
        late(relays.stick_timing(name)),
        {far.track: late(relays.stick_masks(name, far.track)) for far in move.far},
    )
    time_ms = max(1, crossing.stick_time_ms - sheet.plant.timing.loss_of_shunt_ms)
    timed_out = sheet.relay(f"{name}.TE", over, "the stick time has run", pick_ms=time_ms)
    gone = (over | clear(origin)) & all_of(~there | clear(track) for track, there in reached.items())
    comes_back = any_of(there & entered(track) for track, there in reached.items())
    recrosses = over & ~track_relay(origin) & any_of(map(entered, move.near))
    # Off the far approach and then off the island is a train backing out, or a feed that has come back.
    no_train = ~over & track_relay(origin) & any_of(reached.values()) & all_of(map(track_relay, reached))
    # A train that goes on leaves the near side first. One that backs off may have hidden another on the far side.
    plant = sheet.plant
    behind = [track for track in plant.graph.beside(origin) if track not in reached] if move.house_switch else move.near
    backs_off = just_cleared(origin) & ~over & any_of(~clear(track) for track in behind)
    # Points that are thrown under the train let it leave sideways, and what is masked beyond may be another.
    points = [
        (t, s.name)
        for t in (origin, *reached)
        for s in plant.switches_on[t]
        if s.kind == "hand" and s.name != move.house_switch
    ]
    diverted = any_of(~clear(t) & late(in_position(s, "normal")) & ~in_position(s, "normal") for t, s in points)
    holds = ~timed_out & ~gone & ~comes_back & ~recrosses & ~no_train & ~backs_off & ~diverted
    # A count can tell what a track circuit cannot: that another train has come into the far approach from outside.
    for track in filter(plant.counted, reached):
        outer = (s for s in plant.sensors_on[track] if s.beyond(track) not in (origin, *reached))
        holds &= ~any_of(comes_in(track, sensor) for sensor in outer)
    counts = all_of(trusted(plant, track) for track in (*move.near, origin, *reached))
    coil = STEADY & counts & (~was(name) & sets | was(name) & holds)
    stick = sheet.relay(name, coil, f"a train is going away from {origin}")
    sheet.relay(over.name, stick & (clear(origin) | over), f"that train has cleared {origin}")

    def follows(far: FarCircuit) -> Expr:
        behind = {track: there & ~clear(track) for track, there in reached.items()}
        behind[origin] = was(name) & ~over & ~track_relay(origin)
        ways = (behind[rear] & all_of(in_position(*lie) for lie in lies) for rear, lies in far.entries)
        return entered(far.track) & any_of(ways) & ~_lined_away(far)

    return {
        far.track: sheet.relay(
            reached[far.track].name,
            stick & (reached[far.track] | follows(far)),
            f"a train has entered {far.track} going away from the road",
        )
        for far in move.far
    }


def _siding(sheet: Sheet, crossing: Crossing, switch: str) -> Contact:
    """WSR: picked up by the reversed switch, and held by the train after it is put back."""
    name, tracks = relays.siding_stick(crossing.name, switch).name, sheet.plant.sidings[crossing.name][switch]
    reversed_ = in_position(switch, "reverse")
    about = "the stick time has run"
    timed_out = sheet.relay(f"{name}.TE", ~up(f"{switch}.reverse"), about, pick_ms=crossing.stick_time_ms)
    own = [track for track in sheet.plant.switches[switch].tracks if track in tracks]
    # A train that has not been over the points when they are put back is now lined for the road.
    used = was(f"{crossing.name}.{switch}.used")
    # Nor has one that follows it in. Only a train that came out of the siding may enter those tracks afresh.
    outer, in_use = [track for track in tracks if track not in own], ~all_of(map(clear, tracks))
    coil = any_of(map(entered, own)) & all_of(map(clear, outer)) | was(f"{name}.outbound") & in_use
    outbound = sheet.relay(f"{name}.outbound", coil, "the train came out of the siding")
    coil = used & ~outbound & any_of(map(entered, outer)) | was(f"{name}.followed") & ~all_of(map(clear, outer))
    followed = sheet.relay(f"{name}.followed", coil, "another train has come up behind")
    coil = STEADY & ~followed & (any_of(dwelt(sheet, track) for track in own) | used & in_use)
    on_points = sheet.relay(used.name, coil, f"the train here has been over switch {switch}")
    holds = was(name) & on_points & ~any_of(map(entered, own)) & ~timed_out
    return sheet.relay(name, reversed_ | holds, f"a train is using the siding at switch {switch}")
