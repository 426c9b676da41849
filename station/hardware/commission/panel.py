"""The test panel: shows the inputs as they change, and works one output at a time. No interlocking runs."""

from collections.abc import Callable
from functools import partial

from station.errors import WordingError, suggest
from station.hardware.commission.ground import parse_ohms, three_point
from station.hardware.commission.servo import ServoSetting
from station.hardware.commission.tracks import Test, try_tracks
from station.hardware.model import Wire, some
from station.hardware.pins import Pins
from station.text import check_name, find_name, quoted

WORK_MS = 30_000  # so that a forgotten output, or a stalled motor, does not stay on
_BEWARE = "Nothing is interlocked: stop all trains, and stand clear. Type yes:"
HELP = """\
inputs               every input as it is now; changes are shown as they happen
tracks [NAME]        test that every track, or one, reads the right way round
outputs              the outputs that can be worked
work NAME            work one output, until you press Enter or for 30 s at most
servo NAME           find a servo's two end positions
ground NAME A B C    log a three-point ground test: X to Y, X to Z and Y to Z,
                     in ohms like 24, or volts/amperes like 6/0.25
quit"""


class Panel:
    def __init__(self, pins: Pins, show: Callable[[str], None], log: Callable[[str], None]) -> None:
        self.done = False
        self.before_points_move: Callable[[], None] = lambda: None  # it may raise WordingError, and they then do not
        self._pins, self._show, self._log = pins, show, log
        self._inputs = {wire.name: wire for wire in pins.wiring.wires if wire.is_input}
        self._outputs = {wire.name: wire for wire in pins.wiring.all_wires if not wire.is_input}
        self._values: dict[str, bool] = {}
        self._tracks = {name: wire for name, wire in self._inputs.items() if wire.kind == "track"}
        self._test: Test | None = None
        self._asking: Wire | None = None
        self._on_yes = self._work
        self._setting: ServoSetting | None = None
        self._working: Wire | None = None
        self._until_ms = 0

    def scan(self, now_ms: int) -> None:
        if self._working and now_ms >= self._until_ms:
            self._let_go(now_ms)
        is_first = not self._values
        changes = (self._pins.read(now_ms), *self._pins.take_later())
        for name, value in (change for scan in changes for change in scan.items()):
            if value and name.endswith(".sensor.lost"):
                self._note(f"sensor {name.partition('.')[0]} cannot be read, or has missed a pulse")
            elif name in self._inputs:
                self._values[name] = value
                self._note(self._describe(name))
        if is_first and (occupied := [name for name in self._tracks if not self._values[name]]):
            self._show(f"Occupied: {some(occupied)}. An empty track that says so may read backwards: type tracks")
        heads = [name for name, wire in self._inputs.items() if wire.kind == "sensor" and self._values.get(name)]
        if is_first and heads:
            self._show(f"On: {some(heads)}. A sensor that is on with nothing at it is broken, or reads backwards.")
        for key, text in self._pins.take_alarms():
            self._note(f"ALARM: {text}" if text else f"alarm cleared: {key}")
        if self._working:
            self._pins.beat(now_ms)  # the outputs have power only while one is being worked

    def typed(self, now_ms: int, line: str) -> None:
        verb, *words = line.split() or [""]
        verb = verb.lower()
        if self._setting and verb not in ("", "quit"):
            self._set_servo(now_ms, self._setting, verb)
            return
        if self._working:
            self._let_go(now_ms)
        if self._test and not verb:
            self._go_on(self._test)
            return
        if self._test:
            self._test = None
            self._note("The test of the tracks was given up.")
        if self._asking:
            wire, self._asking = self._asking, None
            if verb == "yes" and not words:
                self._begin(now_ms, wire)
            else:
                self._show(f"{wire.name} was left alone.")
            return
        try:
            self._obey(verb, words)
        except WordingError as error:
            self._show(str(error))

    def close(self, now_ms: int) -> None:
        """However the panel ends, its log must not leave an output on."""
        self._let_go(now_ms)

    def _obey(self, verb: str, words: list[str]) -> None:
        match verb, words:
            case "", _:
                pass
            case "inputs", []:
                self._show("\n".join(map(self._describe, self._values)))
            case "tracks" | "track", [] | [_]:
                names = [find_name(word, self._tracks, "track") for word in words] or list(self._tracks)
                if not names:
                    raise WordingError("no track has a pin", "`station wiring FILE --assign` finds free pins.")
                self._test = try_tracks([self._tracks[name] for name in names], self._note)
                self._show(next(self._test))
            case "outputs", []:
                self._show("\n".join(f"{self._label(wire)} {wire.about}" for wire in self._outputs.values()))
            case "work", [name]:
                wire = self._asking = self._outputs[find_name(name, self._outputs, "output")]
                self._on_yes = self._work
                self._show(f"Turn {wire.name} {'off' if wire.safe else 'on'} ({wire.about})? {_BEWARE}")
            case "servo", [name]:
                if not (servos := [wire.name for wire in self._outputs.values() if wire.servo]):
                    raise WordingError("no output has a servo", "Give one servo = true under [wiring].")
                name = find_name(f"{name}.motor" if f"{name}.motor" in servos else name, servos, "servo")
                self._asking, self._on_yes = self._outputs[name], self._centre
                self._show(f"Send the servo of {name} to the middle of its travel? {_BEWARE}")
            case "ground", [name, a, b, c]:
                self._ground(check_name(name), parse_ohms(a), parse_ohms(b), parse_ohms(c))
            case "quit" | "exit" | "q", []:
                self.done = True
            case "help" | "?" | "inputs" | "tracks" | "track" | "outputs" | "work" | "servo" | "ground", _:
                self._show(HELP)
            case _:
                known = ("inputs", "tracks", "outputs", "work", "servo", "ground", "quit")
                raise WordingError(f"{quoted(verb)} is not a command", suggest(verb, known))

    def _go_on(self, test: Test) -> None:
        lost = self._pins.lost
        try:
            self._show(test.send({name: None if name in lost else self._values[name] for name in self._tracks}))
        except StopIteration:
            self._test = None

    def _begin(self, now_ms: int, wire: Wire) -> None:
        try:
            if wire.kind in ("motor", "direction"):
                self.before_points_move()
            self._on_yes(now_ms, wire)
        except WordingError as error:
            self._show(str(error))

    def _centre(self, now_ms: int, wire: Wire) -> None:
        self._working, self._until_ms = wire, now_ms + WORK_MS
        self._setting = ServoSetting(wire, self._pins.wiring.pin_name(wire), partial(self._pins.put_servo, wire.name))
        self._note(f"{self._label(wire)} is in the middle. {self._setting.help}")

    def _set_servo(self, now_ms: int, setting: ServoSetting, word: str) -> None:
        self._until_ms = now_ms + WORK_MS
        try:
            self._note(setting.typed(word))
        except WordingError as error:
            self._show(str(error))
        if setting.line:
            self._let_go(now_ms)

    def _work(self, now_ms: int, wire: Wire) -> None:
        self._note(f"{self._label(wire)} turned {'off' if wire.safe else 'on'}; Enter ends it")
        self._working, self._until_ms = wire, now_ms + WORK_MS
        self._pins.write(now_ms, {wire.name: not wire.safe} | ({wire.power: True} if wire.power else {}))

    def _let_go(self, now_ms: int) -> None:
        if wire := self._working:
            self._working = self._setting = None
            self._pins.write(now_ms, {wire.name: wire.safe} | ({wire.power: False} if wire.power else {}))
            self._pins.safe()
            self._note(f"{self._label(wire)} is safe again")

    def _ground(self, name: str, a_ohms: float, b_ohms: float, c_ohms: float) -> None:
        x, y, z = three_point(a_ohms, b_ohms, c_ohms)
        readings = f"A {a_ohms:.1f}, B {b_ohms:.1f}, C {c_ohms:.1f}; temporary grounds {y:.1f} and {z:.1f}"
        self._note(f"ground {name}: {x:.1f} ohms ({readings})")
        if max(y, z) > 3 * x:
            self._note("The temporary grounds are much poorer than it, so this is rough. Drive them deeper.")

    def _describe(self, name: str) -> str:
        wire, value = self._inputs[name], self._values[name]
        words = ("occupied", "clear") if wire.kind == "track" else ("off", "on")
        return f"{self._label(wire)} {words[value]}"

    def _label(self, wire: Wire) -> str:
        return f"{wire.name:20} {self._pins.wiring.pin_name(wire):14}"

    def _note(self, text: str) -> None:
        self._log(text)  # first, since the terminal may have dropped
        self._show(text)
