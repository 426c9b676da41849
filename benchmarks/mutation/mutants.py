"""Every way of breaking one contact."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

from station.core import Logic
from station.relays.expr import FALSE, TRUE, Contact, Expr, contacts, rewire

FAULTS: dict[str, Callable[[Contact], Expr]] = {
    "bridged": lambda contact: TRUE,
    "opened": lambda contact: FALSE,
    "inverted": lambda contact: ~contact,
}


@dataclass(frozen=True)
class Mutant:
    relay: str
    number: int  # of the contact, from the left
    contact: Contact
    fault: str
    coil: Expr  # the relay's circuit with that fault

    def __str__(self) -> str:
        return f"{self.relay}, contact {self.number} ({self.contact}) {self.fault}"

    def applied_to(self, original: Logic) -> Logic:
        sheet = original.sheet
        relays = [replace(relay, coil=self.coil) if relay.name == self.relay else relay for relay in sheet.relays]
        return Logic(original.plant, replace(sheet, relays=relays))


def mutants_of(original: Logic) -> Iterator[Mutant]:
    for relay in original.sheet.relays:
        for number, contact in enumerate(contacts(relay.coil), 1):
            for fault, change in FAULTS.items():
                yield Mutant(relay.name, number, contact, fault, _with(relay.coil, number, change(contact)))


def _with(coil: Expr, number: int, substitute: Expr) -> Expr:
    numbers = count(1)
    return rewire(coil, lambda contact: substitute if next(numbers) == number else contact)
