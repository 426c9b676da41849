"""Wires what JMRI has on C/MRI, DCC-EX or MQTT. A panel holds addresses, but not ports, nor kinds of node."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from station.importer.document import Bean, Document, value
from station.importer.layout import Notes
from station.importer.sketching import plain_name

_SYSTEM_NAME = re.compile(r"([A-Za-z][0-9]{0,3})[ST](.+)")
_CMRI = re.compile(r"([0-9]{1,3})[B:]([0-9]{1,4})|([0-9]{0,3}?)([0-9]{1,3})")
_SYSTEMS = {".cmri.": "cmri", ".dccpp.": "dcc-ex", ".mqtt.": "mqtt"}  # by a part of the manager's class
_BY_LETTER = {"C": "cmri", "D": "dcc-ex", "M": "mqtt"}  # if there is none
_SMINI = {"input": 24, "output": 48}
_GUESSED = {
    "cmri": "The serial port, the speed and the kind of node were guessed for",
    "dcc-ex": "The serial port was guessed, and sensors and outputs must be defined in the command station, for",
    "mqtt": "JMRI's own MQTT topics are not spoken here. Set the dialect, the topic and the pins' names for",
}
_ELSEWHERE = "These have no address on C/MRI, DCC-EX or MQTT, so they have no pins yet"
_NO_SENSOR = "These blocks have no sensor, and each needs a detector"
_ONE_PIN = "These were taken for stall motors on one pin, which need a relay for their supply (see the manual)"


class Pin(NamedTuple):
    name: str
    is_high: bool  # while JMRI has it active, or thrown


@dataclass
class Addresses:
    document: Document
    notes: Notes
    devices: dict[str, dict[str, Any]] = field(default_factory=dict)
    wiring: dict[str, str | dict[str, Any]] = field(default_factory=dict)
    _used: set[str] = field(default_factory=set)

    def track(self, name: str, block: str) -> None:
        row = self.document.find("block", block)
        if not row or not (sensor := self.document.sensor_of(block)):
            self.notes.add(_NO_SENSOR, name)
        elif pin := self._pin(name, self.document.find("sensor", sensor), "input"):
            is_high = pin.is_high == (value(row.element, "occupiedsense") != "4")
            self.wiring[name] = {"pin": pin.name, "occupied": "high" if is_high else "low"}

    def switch(self, name: str, turnout: str) -> dict[str, Any]:
        """Gives its keys."""
        bean = self.document.find("turnout", turnout)
        if not (pin := self._pin(name, bean, "output")) or not bean:
            return {}
        is_pulsed, keys = value(bean.element, "controlType") == "1", dict[str, Any]()
        if ".accessory" in pin.name:
            keys["motor"] = "solenoid"
            self._wire(f"{name}.motor-normal", pin)
            self._wire(f"{name}.motor-reverse", pin)
            self.notes.add("These were taken for DCC point decoders, each at its JMRI number", name)
        elif value(bean.element, "numBits") == "2" and (second := self._pin(name, bean, "output", 1)):
            keys["motor"] = "solenoid" if is_pulsed else "stall"
            self._wire(f"{name}.motor-normal", pin if is_pulsed else second)
            self._wire(f"{name}.motor-reverse", second if is_pulsed else pin)
        elif is_pulsed:
            self.notes.add(
                "These are pulsed on one output, which cannot say which way they go, so they have no pins", name
            )
            return {"motor": "solenoid"}
        else:
            keys |= {"motor": "stall", "driver": "one-pin"}
            self._wire(f"{name}.motor", pin)
            self.notes.add(_ONE_PIN, name)
        return keys | self._contacts(name, bean)

    def signal(self, name: str, theirs: str) -> None:
        """One head, with an output for each of its three lamps, is what a signal has here unless it says more."""
        mast = self.document.find("mast", theirs)
        heads = re.findall(r"\(([^()]*)\)", mast.system_name) if mast and "$shsm:" in mast.system_name else [theirs]
        head = self.document.find("head", heads[0]) if len(heads) == 1 else None
        lamps = (
            {lamp.get("defines"): (lamp.text or "").strip() for lamp in head.element.findall("turnoutname")}
            if head
            else {}
        )
        if lamps.keys() != {"red", "yellow", "green"}:
            self.notes.add(
                "These signals are not one head with an output for each of three lamps, so they have no pins", name
            )
            return
        for colour, output in lamps.items():
            if pin := self._pin(name, self.document.find("turnout", output), "output"):
                self._wire(f"{name}.{colour}", pin)

    def _contacts(self, name: str, bean: Bean) -> dict[str, Any]:
        sensors = {"ONESENSOR": 1, "TWOSENSOR": 2}.get(value(bean.element, "feedback"), 0)
        for position, key in [("reverse", "sensor1"), ("normal", "sensor2")][:sensors]:
            if pin := self._pin(f"{name}.{position}", self.document.find("sensor", value(bean.element, key)), "input"):
                self.wiring[f"{name}.{position}"] = {"pin": pin.name, "active": "high" if pin.is_high else "low"}
        choices: list[dict[str, Any]] = [{"detectors": 0}, {"contact": "reverse"}, {}]
        return choices[sensors]

    def _wire(self, terminal: str, pin: Pin) -> None:
        self.wiring[terminal] = pin.name if pin.is_high else {"pin": pin.name, "active": "low"}

    def _pin(self, user: str, bean: Bean | None, way: str, further: int = 0) -> Pin | None:
        if not bean or not (found := self._address(bean, way, further)):
            self.notes.add(_ELSEWHERE, user)
            return None
        device, keys, word = found
        if (name := f"{device}.{word}").lower() in self._used:
            self.notes.add("These share an address with something else, so they have no pins", user)
            return None
        self._used.add(name.lower())
        self.devices[device] = keys | self.devices.get(device, {}) | {k: v for k, v in keys.items() if v == "susic"}
        self.notes.add(_GUESSED[keys["kind"]], device)
        is_low = keys["kind"] == "dcc-ex" and way == "input"  # its sensors are active when their pins are low
        return Pin(name, is_low == (value(bean.element, "inverted") == "true"))

    def _address(self, bean: Bean, way: str, further: int) -> tuple[str, dict[str, Any], str] | None:
        """The device's name and keys, and the pin."""
        if not (parts := _SYSTEM_NAME.fullmatch(bean.system_name)):
            return None
        prefix, address = parts.groups()
        kinds = (kind for word, kind in _SYSTEMS.items() if word in bean.manager)
        kind, suffix = next(kinds, None) if bean.manager else _BY_LETTER.get(prefix[0]), prefix[1:]
        if kind == "cmri" and (found := _CMRI.fullmatch(address)):
            node, bit = int(found[1] or found[3] or 0), int(found[2] or found[4]) - 1 + further
            keys = {"kind": kind, "serial": f"/dev/ttyUSB{max(int(suffix or 1) - 1, 0)}", "address": node}
            keys["node"] = "smini" if bit < _SMINI[way] else "susic"
            return (
                (f"node{node}{suffix and '-' + suffix}", keys, f"{way}{bit}") if node < 128 and 0 <= bit < 768 else None
            )
        if kind == "dcc-ex" and re.fullmatch("[0-9]{1,5}", address) and not further:
            word = (
                "sensor"
                if way == "input"
                else "output"
                if value(bean.element, "feedback") in ("BSOUTPUT", "EXACT")
                else "accessory"
            )
            keys = {"kind": kind, "serial": f"/dev/ttyACM{max(int(suffix or 1) - 1, 0)}"}
            fits = 1 <= int(address) <= 2044 if word == "accessory" else int(address) < 32768
            return (f"dcc{suffix}", keys, f"{word}{int(address)}") if fits else None
        if kind == "mqtt" and not further:
            word = plain_name(address, way)
            word += "-out" * (way == "output" and f"mqtt{suffix}.{word}".lower() in self._used)
            return f"mqtt{suffix}", {"kind": kind, "dialect": "mqtt-io", "topic": f"track{suffix}"}, word
        return None
