"""A plant's compiled logic: the one network that is run, simulated, proved and replayed."""

import hashlib
from dataclasses import replace
from functools import cached_property

from station.circuits import draw_circuits
from station.circuits.sheet import Output, Sheet
from station.core.derive import derive
from station.core.door import request_inputs, request_outputs
from station.core.schematic import Schematic
from station.plant.model import Plant
from station.relays.network import Network
from station.safety import state_claims
from station.safety.watch import Watch
from station.working.cabin import Knowledge


class Logic:
    """`sheet` stands in for the derived circuits; the mutation test uses it."""

    def __init__(self, plant: Plant, sheet: Sheet | None = None) -> None:
        self.plant = plant
        self.sheet = sheet or draw_circuits(plant)
        self.request_inputs = {each.name: each for each in request_inputs(plant)}
        self.request_outputs = {each.name: each for each in request_outputs(plant)}
        self.inputs = self.sheet.inputs | self.request_inputs
        # Alarms come from outside the network too, so this lamp is the one output that no relay drives.
        self.alarm_lamp = self.sheet.own_name("alarm")
        lamp = Output(self.alarm_lamp, "alarm", "", "lit while any alarm is raised", required=False)
        self.outputs = {**self.sheet.outputs, lamp.name: lamp, **self.request_outputs}

    def without_requests(self) -> "Logic":
        """The same network, for whoever means to give every control himself."""
        return Logic(replace(self.plant, requests={}), self.sheet) if self.plant.requests else self

    @cached_property
    def knowledge(self) -> Knowledge:
        return Knowledge(self.plant)

    @cached_property
    def watch(self) -> Watch:
        return state_claims(self.plant, {name: each.relay for name, each in self.sheet.flashing.items()})

    @cached_property
    def network(self) -> Network:
        return self.sheet.network(self.watch.relays)

    @cached_property
    def schematic(self) -> Schematic:
        return derive(self.sheet, self.watch, self.network, self.alarm_lamp, self.checksum)

    @cached_property
    def checksum(self) -> str:
        """Of the circuits, the claims, and which relay each terminal is joined to. Not of the pins."""
        sheet = self.sheet
        parts = (self.network.digest, sheet.input_relays, sheet.output_relays, sheet.flashing)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
