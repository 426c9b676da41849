"""The terminals of requests. They go to the operator at the door, and no relay has a contact of any of them."""

from collections.abc import Iterator

from station.circuits.sheet import Input, Output
from station.names.terminals import OFFER_BITS
from station.plant.model import Plant


def request_inputs(plant: Plant) -> Iterator[Input]:
    for name in (name for name, request in plant.requests.items() if "button" in request.by):
        yield Input(f"{name}.button", "button", name, f"driver's button for {name}")
    for block in plant.offer_blocks:
        for bit, about in OFFER_BITS.items():
            yield Input(f"{block.name}.rx-{bit}", "line", block.name, f"{block.neighbour} {about}", required=False)


def request_outputs(plant: Plant) -> Iterator[Output]:
    for name in plant.requests:
        yield Output(f"{name}.waiting", "request", name, f"lit while a train waits for {name}", required=False)
    for block in plant.offer_blocks:
        for bit, about in OFFER_BITS.items():
            yield Output(f"{block.name}.tx-{bit}", "line", block.name, f"this station {about}", required=False)
