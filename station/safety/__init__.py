"""The safety claims, stated on the track graph. They share no code with the circuit writer.

The same claims are checked in every scan before outputs are written, and proved for every sequence of events.
"""

from collections.abc import Mapping

from station.plant.model import Plant
from station.safety.appliances import claim_appliances
from station.safety.counts import claim_counts
from station.safety.crossings import claim_crossings
from station.safety.interlocking import claim_interlocking
from station.safety.margins import claim_margins
from station.safety.motors import claim_motors
from station.safety.signalling.aspects import claim_aspects
from station.safety.signalling.distants import claim_distants
from station.safety.signalling.lamps import claim_lamps
from station.safety.standing import watch_standing
from station.safety.traffic import claim_traffic
from station.safety.trains import watch_trains
from station.safety.unexpected import watch_the_unexpected
from station.safety.watch import Watch

NEVER = "the station file's own claims"


def state_claims(plant: Plant, flashers: Mapping[str, str]) -> Watch:
    """`flashers` says which relay flashes each lamp terminal, since no contact shows that."""
    watch = Watch(plant, flashers)
    watch_the_unexpected(watch)
    watch_trains(watch)
    watch_standing(watch)
    claim_interlocking(watch)
    claim_motors(watch)
    claim_margins(watch)
    claim_aspects(watch)
    claim_distants(watch)
    claim_traffic(watch)
    claim_crossings(watch)
    claim_appliances(watch)
    claim_lamps(watch)
    claim_counts(watch)
    for never in plant.never:
        watch.never(NEVER, never.title, never.when, never.line)
    return watch
