"""Keeps a DCC-EX command station's outputs and decoders as they should be, and reads its sensors.

An output is acknowledged and can be read back. A decoder says nothing, so a signal's aspect is sent again and again.
Points are never sent to unasked, since that would move them.
"""

import time
from collections import defaultdict
from collections.abc import Callable
from itertools import cycle

from station.hardware.bus.dcc_ex.session import Session, Stream
from station.hardware.bus.polled import Dated, Levels, Trouble, WasReset
from station.hardware.bus.reporting import Report
from station.hardware.model import Wire, some

FIRST_EXPANDER_PIN = 100  # below it are the board's own pins, and its motor driver has some of those
_READ_BACK_S = 0.5
_REFRESH_S = 0.25  # from one signal's aspect to the next's


class CommandStation:
    report: Report
    unheard_remedy = ""  # it is asked for them all

    def __init__(self, connect: Callable[[], Stream], wires: list[Wire], stale_s: float, is_tcp: bool) -> None:
        self.stops_wanted = self._stops_sent = 0
        self._connect, self._stale_s, self._is_tcp = connect, stale_s, is_tcp
        self._session: Session | None = None
        pins: dict[str, dict[str, list[Wire]]] = defaultdict(lambda: defaultdict(list))
        for wire in wires:
            kind = str(wire.pin).rstrip("0123456789")
            pins[kind][str(wire.pin).removeprefix(kind)].append(wire)
        self._sensors = {number: wire.name for number, (wire,) in pins["sensor"].items()}
        self._outputs = {number: wire.name for number, (wire,) in pins["output"].items()}
        self._accessories, self._signals = pins["accessory"], pins["signal"]
        self._to_refresh = cycle(self._signals)
        self._wanted: Levels = {}
        self._motors = {wire.name: wire.safe_level for wire in wires if wire.kind == "motor"}  # as last sent
        self._decoders: dict[str, str] = {}  # the command that each of the others was last sent
        self._read_back_s = self._refresh_s = 0.0
        # These are the listening thread's news.
        self._levels: dict[str, bool] = {}  # of the sensors, by terminal
        self._listing: dict[str, bool] = {}  # those heard of since the last <#>
        self._listed: Levels = {}  # and in the spell before it
        self._states: dict[str, bool] = {}  # of the outputs, by number
        self._has_restarted = self._has_power_again = False

    def set_up(self, outputs: Levels) -> None:
        if self._session and (self._is_tcp or self._session.has_ended):  # a dead connection may never say so
            self.close()
        self._session = self._session or Session(self._connect(), self._stale_s, self._hear)
        self._states, self._decoders = {}, {}
        self._session.ask("<Z>" if self._outputs else "")
        self._has_restarted = False
        undefined = [n for n in self._outputs if n not in self._states and int(n) >= FIRST_EXPANDER_PIN]
        self._states = {}
        self._send(outputs)
        # One that it neither lists nor obeys is taken for the pin of that number. Flags of 6 start it high.
        levels = {number: outputs[self._outputs[number]] for number in undefined if number not in self._states}
        self._session.tell([f"<Z {number} {number} {6 * level}>" for number, level in levels.items()])
        self.write(outputs)

    def write(self, outputs: Levels) -> None:
        self._send(outputs)
        if wrong := self._wrong_outputs():
            raise Trouble(f"does not obey output {some(wrong)}: define each like <Z 7 30 0>, and save them with <E>")

    def times(self, wire: Wire) -> bool:
        return len(self._accessories.get(str(wire.pin).removeprefix("accessory"), ())) > 1  # a point decoder

    def pulse(self, wire: Wire) -> None:
        self._open.tell(self._accessory(str(wire.pin).removeprefix("accessory"), wire, wire.active_high))

    def read(self) -> Levels:
        now_s, commands = time.monotonic(), "<Q>" if self._sensors else ""
        if self._has_power_again:  # the decoders have forgotten
            self._has_power_again, self._decoders = False, {}
        if self._signals and now_s >= self._refresh_s:
            self._refresh_s = now_s + _REFRESH_S
            self._decoders.pop(f"signal{next(self._to_refresh)}", None)
        self._send_to_decoders()
        if self._outputs and now_s >= self._read_back_s:
            self._read_back_s, commands = now_s + _READ_BACK_S, commands + "<Z>"
        self._open.ask(commands)
        if self._has_restarted:
            raise WasReset("it has started again, with the track's power off")
        if self._wrong_outputs():
            raise WasReset("its outputs were not as they had been set")
        listed = self._listed
        if missing := [number for number, name in self._sensors.items() if name not in listed]:
            raise Trouble(f"tells nothing of sensor {some(missing)}: define each like <S 12 22 1>, and save with <E>")
        return Dated(listed, self._open.questions.as_of_s)

    def close(self) -> None:
        session, self._session = self._session, None
        if session:
            session.close()

    @property
    def _open(self) -> Session:
        if self._session is None:
            raise Trouble("is not connected")
        return self._session

    def _send(self, outputs: Levels) -> None:
        self._wanted = outputs
        if (stops := self.stops_wanted) != self._stops_sent:
            self._open.tell(["<!>"])
            self._stops_sent = stops
        wrong = sorted(self._wrong_outputs(), key=lambda number: outputs[self._outputs[number]])
        for number in wrong:
            self._states.pop(number, None)
        self._open.tell([f"<Z {number} {outputs[self._outputs[number]]:d}>" for number in wrong])
        self._send_to_decoders()

    def _wrong_outputs(self) -> list[str]:
        return [number for number, name in self._outputs.items() if self._states.get(number) != self._wanted[name]]

    def _send_to_decoders(self) -> None:
        due = {f"signal{number}": f"<A {number} {self._aspect(wires)}>" for number, wires in self._signals.items()}
        for number, wires in self._accessories.items():
            for wire in wires:
                if wire.name not in self._motors:
                    due[f"accessory{number}"] = f"<a {number} {self._wanted[wire.name]:d}>"
                elif self._motors[wire.name] != (level := self._wanted[wire.name]):
                    self._open.tell(self._accessory(number, wire, level))
                    self._motors[wire.name] = level
        self._decoders = {pin: command for pin, command in due.items() if self._decoders.get(pin) == command}
        self._open.tell([command for pin, command in due.items() if pin not in self._decoders])
        self._decoders = due

    def _accessory(self, number: str, wire: Wire, level: bool) -> list[str]:
        if len(self._accessories[number]) == 1:
            return [f"<a {number} {level:d}>"]
        is_thrown = wire.name.endswith("reverse") == wire.active_high
        return [f"<a {number} {is_thrown:d}>"] if level == wire.active_high else []

    def _aspect(self, wires: list[Wire]) -> int:
        """The one at rest, unless just one other aspect is asked for."""
        asked = [wire for wire in wires if self._wanted[wire.name]]
        return asked[0].aspects[1] if len(asked) == 1 else wires[0].aspects[0]

    def _hear(self, words: list[str]) -> None:
        match words:
            case ["Q" | "q" as letter, number] if name := self._sensors.get(number):
                level = self._listing[name] = letter == "q"  # an active sensor's pin is low
                if self._levels.get(name) != level:
                    self._levels[name] = level
                    self.report(name, level)
            case ["#", *_]:
                self._listed, self._listing = self._listing, {}
            case ["Y", number, state] | ["Y", number, _, _, state] if number in self._outputs:
                self._states[number] = state == "1"
            case ["p1", *_]:
                self._has_power_again = True
            case ["iDCC-EX", *_]:
                self._has_restarted = True
                self.report(None, None)
            case []:
                self.report(None, None)
