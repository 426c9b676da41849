"""A station's logic with a railway at its terminals, made ready to be proved."""

from collections.abc import Sequence

from station.core import Logic
from station.names.terminals import track_relay
from station.proof.engine.gates import Machine
from station.proof.lemmas import Hints
from station.proof.model import Model
from station.proof.railway.layout import RESTART, Railway, Terminals
from station.proof.subject import Subject
from station.relays.expr import up
from station.relays.network import Network


def terminals_of(logic: Logic) -> Terminals:
    sheet = logic.sheet
    standing = {str(control): lever.sets[0] for control, lever in sheet.levers.items() if lever.sets and lever.sets[1]}
    return Terminals(
        # However a track is detected, the railway knows it by its track relay.
        inputs={name: up(relay) for name, relay in sheet.input_relays.items()}
        | {track: track_relay(track) for track in logic.plant.tracks},
        steady={name: up(relay) for name, relay in sheet.output_relays.items()},
        flashing={name: up(flashing.relay) for name, flashing in sheet.flashing.items()},
        controls={name: up(standing.get(name, name)) for name in (*logic.network.pulses, *standing)},
        kept={name: (up(name), up(recalled)) for name, recalled in sheet.kept_sticks.items()},
    )


def model_of(machine: Machine, own: Network, railway: Railway, pairs: Sequence[tuple[str, str]], passes: int) -> Model:
    network = Network([*own.inputs, RESTART.name, *railway.choices], own.pulses, [*own.relays, *railway.relays])
    return Model(machine, network, pairs, passes, RESTART.name, railway.lasting)


class Joined(Subject):
    """Its `facts` are in the same order as for the logic alone. A restart only begins a new run, so they still hold."""

    def __init__(self, logic: Logic, railway: Railway, hints: Hints, passes: int) -> None:
        self.railway, self._pairs = railway, hints.pairs
        super().__init__(logic, passes)
        self.hints = self._lemmas(hints)
        self.laws = [self.model.literal(law) for law in railway.laws]
        # A timer that runs out because another does passes that on in turn.
        self.laws += [self.machine.any((-timer.due, timer.expires)) for timer in self.model.timers.values()]
        self.accidents = {accident: self.model.literal(accident.when) for accident in railway.accidents}
        # Only the first accident matters, so every scan may take it that the one before had none.
        self.unharmed = -self.machine.latch(self.machine.any(self.accidents.values()))
        self.laws.append(self.unharmed)

    def _model(self, pairs: list[tuple[str, str]], passes: int) -> Model:
        return model_of(self.machine, self.logic.network, self.railway, [*pairs, *self._pairs], passes)
