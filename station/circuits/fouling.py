"""Ways that cross or lie too close (rule 27), and flank protection (rule 29).

Routes over ways that foul are rivals, as those of one track are. This page adds what has no route.
"""

from station.circuits.names import clear, held
from station.circuits.sheet import Sheet
from station.circuits.vanish import no_train
from station.names.relays import in_position
from station.plan.graph import OTHER, Way
from station.plant.model import Plant
from station.relays.expr import Expr, all_of, any_of, up


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for way, others in plant.fouled_by.items():
        coil = all_of(no_train(plant, [other.track]) | _lined_away(plant, other) for other in others)
        words = f"a vehicle may be fouling {way}:"
        sheet.require(
            "way", str(way), sheet.relay(f"{way}.unfouled", coil, "nothing is on a way that fouls it", down=words)
        )
    for section, flanks in plant.flanks.items():
        for name, lie in dict.fromkeys(flank.switch for flank in flanks if flank.switch):
            relay = f"{name}.guards-flank-{lie}"
            if not sheet.has(relay):
                sheet.relay(
                    relay,
                    in_position(name, lie),
                    "it lies away",
                    down=f"switch {name} must lie {lie} to protect the flank:",
                )
            sheet.require("section", section.name, up(relay))
            if plant.controlled(section.over):
                # A route's last section is no longer held once the train is on it, but that train has a flank too.
                there = all_of(in_position(*own) for own in plant.powered(section.way)) & ~clear(section.track)
                sheet.require("unheld", name, ~(held(section) if section.after else held(section) | there))


def _lined_away(plant: Plant, way: Way) -> Expr:
    """Whatever is on the track is not on this way. Spring points tell nothing, since they can be trailed."""
    return any_of(in_position(n, OTHER[lie]) for n, lie in way.switches if plant.switches[n].kind != "spring")
