"""Ways that cross or lie too close (rule 27), and flank protection (rule 29).

Routes over ways that foul are rivals, as those of one track are. This page adds what has no route.
"""

from station.circuits.names import called, held
from station.circuits.sheet import Sheet
from station.circuits.vanish import no_train
from station.names.relays import in_position, lock_asked
from station.names.terminals import lock_door
from station.plan.graph import OTHER, Position, Way
from station.plant.model import Plant
from station.relays.expr import FALSE, Expr, all_of, any_of, late, up


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for way, others in plant.fouled_by.items():
        coil = all_of(no_train(plant, [other.track]) | _lined_away(plant, other) for other in others)
        words = f"a vehicle may be fouling {way}:"
        sheet.require(
            "way", str(way), sheet.relay(f"{way}.unfouled", coil, "nothing is on a way that fouls it", down=words)
        )
        # A crew that opens a hand switch comes onto its reverse leg with no route.
        for name in {
            n: None
            for other in others
            for n, lie in other.switches
            if lie == "reverse" and plant.switches[n].kind == "hand"
        }:
            sheet.require("way", str(way), _secure(plant, name, "normal"))
            for section in (s for s in plant.sections_on[way.track] if s.way == way and plant.controlled(s.over)):
                sheet.require("unheld", name, ~held(section))
    for section in plant.sections:
        for other, linking in plant.own_crossings(section):
            one_route = any_of(all_of(called(*lie) for lie in lies) for lies in linking)
            sheet.require("section", section.name, ~late(held(other)) | one_route)
    for section, flanks in plant.flanks.items():
        for name, lie in dict.fromkeys(flank.switch for flank in flanks if flank.switch):
            relay = f"{name}.guards-flank-{lie}"
            if not sheet.has(relay):
                sheet.relay(
                    relay,
                    _secure(plant, name, lie),
                    "it lies away",
                    down=f"switch {name} must lie {lie} to protect the flank:",
                )
            sheet.require("section", section.name, up(relay))
            if plant.controlled(section.over):
                sheet.require("unheld", name, ~held(section))


def _secure(plant: Plant, name: str, lie: Position) -> Expr:
    """It lies so, and nobody has asked for its lock."""
    lock = plant.switches[name].lock
    asked = FALSE if not lock else lock_asked(name) if lock.by_office else lock_door(name)
    return in_position(name, lie) & ~asked


def _lined_away(plant: Plant, way: Way) -> Expr:
    """Whatever is on the track is not on this way. Spring points tell nothing, since they can be trailed."""
    return any_of(in_position(n, OTHER[lie]) for n, lie in way.switches if plant.switches[n].kind != "spring")
