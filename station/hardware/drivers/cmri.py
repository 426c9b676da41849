"""A C/MRI node on an RS-485 line: an SMINI, a SUSIC, a cpNode, or an Arduino that plays one of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from station.errors import WordingError
from station.hardware.bus import serial_port
from station.hardware.bus.cable import Cable
from station.hardware.bus.cmri import Frames, Line, Node, frame
from station.hardware.bus.far_end import FarEnd
from station.hardware.bus.pin_names import numbered
from station.hardware.bus.polled import pack
from station.hardware.bus.questions import Questions
from station.hardware.bus.remote import RemoteDevice
from station.hardware.bus.serial_port import SerialPort
from station.hardware.device import Counterpart, Device
from station.hardware.model import Pin, Wire
from station.plan.table import Table, as_text
from station.text import find_name

NODES = ("smini", "cpnode", "susic")
_MOST_CARDS = 64
_MOST_CPNODE_BITS = 144  # its own two bytes, and sixteen on expanders
_CARD_CODES = {"empty": 0, "input": 1, "output": 2}
_BYTE_BITS = 11  # with two stop bits, which suits a node that wants one too


@dataclass(frozen=True, kw_only=True)
class Cmri(RemoteDevice):
    serial: str
    address: int = 0
    node: str = "smini"
    baud: int = 19200
    inputs: int | None = None  # how many it has, if that is known
    outputs: int | None = None
    cards: tuple[str, ...] = ()
    card_bits: int = 24
    poll_ms: int = 10
    stale_ms: int = 1000
    kind = "cmri"
    board = "C/MRI SMINI node"
    example = 'serial = "/dev/ttyUSB0"'
    high_means = "a 1 bit"

    @classmethod
    def from_table(cls, name: str, table: Table) -> Self:
        node = table.choice("node", NODES, "smini")
        address, baud = table.integer("address", 0, 0, 127), table.integer("baud", 19200, 1200, 1_000_000)
        size = {"smini": _smini, "cpnode": _cpnode, "susic": _susic}[node](table)
        path = serial_port.read_path(table, name)
        return cls(name, serial=path, address=address, node=node, baud=baud, **size).timed(table)

    @classmethod
    def to_buy(cls, like: Self | None, wires: Sequence[Wire]) -> list[str]:
        baud = f"\nbaud = {like.baud}" if like else ""
        ports = serial_port.to_try(like.serial if like else None)
        return [f'{port}{baud}\nnode = "smini"\naddress = {address}' for port in ports for address in range(128)]

    @property
    def extra(self) -> str:
        return "serial"

    @property
    def cable(self) -> str:
        return self.serial

    @property
    def cable_settings(self) -> dict[str, object]:
        return {"kind": self.kind, "baud": self.baud}

    @property
    def place(self) -> str:
        return f"{self.serial}, address {self.address}"

    @property
    def header_pins(self) -> dict[int, str]:
        return serial_port.header_pins(self.serial)

    def parse_pin(self, word: str, is_input: bool) -> int:
        size = self.inputs if is_input else self.outputs
        most = _MOST_CPNODE_BITS if self.node == "cpnode" else _MOST_CARDS * self.card_bits // 2
        return numbered(word, "input" if is_input else "output", range(most if size is None else size), self.name)

    def pin_name(self, pin: Pin, is_input: bool) -> str:
        return f"{self.name}.{'input' if is_input else 'output'}{pin}"

    def spare_pins(self, is_input: bool) -> range:
        return range((self.inputs if is_input else self.outputs) or 0)

    def check(self, wire: Wire, table: Table, key: str) -> None:
        self.check_start(wire, table, key)

    def sample_ms(self, devices: Iterable[Device]) -> int:
        """A round of the line, in which every node is sent its outputs too."""
        nodes = [each for each in devices if isinstance(each, Cmri) and each.cable == self.cable]
        size = sum(18 + ((each.inputs or 48) + (each.outputs or 48)) // 8 for each in nodes)
        return max(self.poll_ms, 1000 * size * _BYTE_BITS // self.baud + 2 * len(nodes))

    def driver(self, wires: list[Wire], cable: Cable) -> Node:
        line = cable.shared(lambda: Line(SerialPort(self.serial, self.baud, stop_bits=2)))
        line.questions[self.address] = Questions(self.stale_ms / 1000)
        inputs, outputs = self._bytes(wires, True), self._bytes(wires, False)
        known = None if self.inputs is None else inputs
        return Node(line, self.address, wires, self._set_up(inputs, outputs), known, outputs)

    def simulate(self) -> "SimulatedNode":
        return SimulatedNode(self)

    def _bytes(self, wires: list[Wire], is_input: bool) -> int:
        if (size := self.inputs if is_input else self.outputs) is not None:
            return size // 8
        wired = pack(wire for wire in wires if wire.is_input == is_input).bit_length()
        if self.node == "susic":
            return -(-wired // self.card_bits) * self.card_bits // 8
        return max(-(-wired // 8), 0 if is_input else 2)  # too many do no harm

    def _set_up(self, input_bytes: int, output_bytes: int) -> bytes:
        """Its kind, no delay between the bytes of a reply, and then what each kind needs."""
        if self.node == "smini":
            return b"M\0\0\0"
        if self.node == "cpnode":
            return b"C\0\0\0\0" + bytes([input_bytes, output_bytes]) + b"\xff" * 6
        card_bytes = self.card_bits // 8
        cards = self.cards or ("input",) * (input_bytes // card_bytes) + ("output",) * (output_bytes // card_bytes)
        groups = -(-len(cards) // 4)
        codes = sum(_CARD_CODES[card] << 2 * slot for slot, card in enumerate(cards)).to_bytes(groups, "little")
        return (b"N" if self.card_bits == 24 else b"X") + b"\0\0" + bytes([groups]) + codes


def _smini(table: Table) -> dict[str, Any]:
    return {"inputs": 24, "outputs": 48}


def _cpnode(table: Table) -> dict[str, Any]:
    def bits(value: Any) -> int:
        if type(value) is not int or value not in range(0, _MOST_CPNODE_BITS + 1, 8):
            raise WordingError(f"this must be a multiple of 8, up to {_MOST_CPNODE_BITS}", "Count the node's pins.")
        return value

    return {key: table.convert(key, bits, None) for key in ("inputs", "outputs")}


def _susic(table: Table) -> dict[str, Any]:
    def width(value: Any) -> int:
        if type(value) is not int or value not in (24, 32):
            raise WordingError("a card has 24 or 32 pins", "Write one of them, with no quotes.")
        return value

    bits = table.convert("card_bits", width, 24)
    cards = tuple(card for card, _ in table.items("cards", lambda word: find_name(as_text(word), _CARD_CODES, "card")))
    if len(cards) > _MOST_CARDS:
        table.error("cards", f"a SUSIC has at most {_MOST_CARDS} cards", "Leave out the rest.")
    if not cards:
        remedy = 'List them in the order of their slots, like: cards = ["input", "output", "output"]'
        table.warn("", "its cards are guessed from the wiring, with the inputs first", remedy)
        return {"card_bits": bits}
    sizes = {"inputs": bits * cards.count("input"), "outputs": bits * cards.count("output")}
    return {"cards": cards, "card_bits": bits, **sizes}


class SimulatedNode(Counterpart):
    """Like an SMINI, it is deaf until it has been set up. Several may be given one line to share."""

    def __init__(self, device: Cmri, line: FarEnd | None = None) -> None:
        self.line, self._owns_line = line or FarEnd(), line is None
        super().__init__(replace(device, serial=self.line.path))
        self._address, self._input_bytes, self._frames = device.address, len(device.spare_pins(True)) // 8, Frames()
        self.reset()
        self.line.listeners.append(self._hear)

    def reset(self) -> None:
        self._bits, self._is_set_up = 0, False

    def level(self, pin: Pin) -> bool:
        return bool(self._bits >> int(pin) & 1)

    def close(self) -> None:
        self.awake.set()
        if self._owns_line:
            self.line.close()

    def _hear(self, heard: bytes) -> None:
        for address, letter, data in self._frames.hear(heard):
            if address != self._address or not self.answers:
                continue
            self._is_set_up |= letter == b"I"
            if letter == b"T" and self._is_set_up:
                self._bits = int.from_bytes(data, "little")
                for pin in range(8 * len(data)):
                    self.driven[pin].append(self.level(pin))
            elif letter == b"P" and self._is_set_up:
                bits = sum(level << int(pin) for pin, level in list(self.field.items()))
                reply = frame(address, b"R", bits.to_bytes(self._input_bytes or 18, "little"))
                self.awake.wait()
                self.line.say(reply[:5] + reply[6:] if self.garbles else reply)
