"""Proves two neighbours together: never opposing proceed aspects into the block between them.

Both stations' real networks run side by side, and either may restart in any step. The line is an enemy:
each end may hear anything at all, with one exception, which is what the line circuit guarantees. An end
hears a grant only if the other has sent one within the hearer's `stale` time. Loss, delay, repetition and
reordering all lie within that.
"""

from dataclasses import dataclass

from station.core import Logic
from station.proof.engine.gates import Machine
from station.proof.engine.induction import invariants
from station.proof.engine.solver import Deadline
from station.proof.model import Model
from station.proof.subject import lead_lemma
from station.relays.expr import any_of, up
from station.relays.network import Network, Relay
from station.safety.watch import now

_RESTART = "line: this end restarts"
_STALE = "line: our last grant is too old to hear"


@dataclass
class _End:
    model: Model
    sending: int  # it has the direction
    signalling: int  # it shows proceed toward the other end
    hears_grant: int
    lemmas: list[int]


def pair_is_safe(west: Logic, east: Logic, block: str, time_limit_s: float) -> bool:
    """False means not proved. Each station's own proof must show that its network settles."""
    machine = Machine()
    one, other = _end(machine, west, east, block), _end(machine, east, west, block)
    line = [-machine.all((a.hears_grant, b.model.value[_STALE])) for a, b in ((one, other), (other, one))]
    apart = -machine.all((one.sending, other.sending))
    safe = -machine.all((one.signalling, other.signalling))
    return safe in invariants(machine, [*one.lemmas, *other.lemmas, apart], [safe], Deadline(time_limit_s), given=line)


def _end(machine: Machine, logic: Logic, neighbour: Logic, word: str) -> _End:
    plant = logic.plant
    block, theirs = (
        next(b for n, b in each.plant.blocks.items() if n.lower() == word.lower()) for each in (logic, neighbour)
    )
    name = block.name
    # It starts afresh at a restart, which only lets the neighbour hear more than it really could.
    stale = Relay(_STALE, ~up(f"{name}.tx-grant"), pick_ms=theirs.stale_ms + 1)
    network = logic.sheet.network([*logic.watch.relays, stale])
    quiet = [f"{name}.quiet.TE"] if f"{name}.quiet.TE" in network.by_name else []
    pairs = [(_STALE, timer) for timer in quiet]
    network = Network([*network.inputs, _RESTART], network.pulses, network.relays)
    model = Model(machine, network, pairs, network.most_passes - 1, _RESTART)

    outward = plant.sections_in(block, block.toward)
    signalling = model.literal(any_of(now(f"signalled {section.name}") for section in outward))
    sending = model.value[f"{name}.tx-out"]
    lemmas = [lead_lemma(model, *pair) for pair in pairs] + [machine.any((-sending, model.value[_STALE]))]
    return _End(model, sending, signalling, model.inputs[f"{name}.rx-grant"], lemmas)
