"""From an input's edge to the stop lamp, through each kind of board, beside the least that its bus allows.

The service and the drivers are the real ones. The boards are their simulated counterparts, held to the speed of the
real wire, and they take no time of their own. Debounce is off. Run: python -m benchmarks.buses [SAMPLES]
"""

import asyncio
import random
import statistics
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from station.hardware.bus.far_end import FarEnd
from station.hardware.bus.i2c import SimulatedChip
from station.hardware.bus.mqtt.client import Client
from station.hardware.drivers.cmri import SimulatedNode
from station.service.service import Service
from station.stationfile import parse_station
from tests.conftest import Broker

PLAN = """format = 1
name = "bench"
plan = ["A 1> B"]
timing = { release = "1 s", loss_of_shunt = "10 ms" }
signals.1.automatic = true
hardware.debounce = "0 ms"
hardware.chatter = 1000
"""
CMRI_BYTE_MS, DCC_BYTE_MS, I2C_BYTE_MS, PIXEL_MS = 11 / 19.2, 10 / 115.2, 9 / 100, 24 * 8 / 6400
POLL, REPLY, TRANSMIT = 6, 9, 12  # bytes, for an SMINI
I2C_INPUT = 'kind = "pcf8574"\npoll = "1 ms"'


def cmri(nodes):
    """On average an edge waits half a round for its poll."""
    devices = [f'kind = "cmri"\nserial = "/dev/ttyUSB0"\naddress = {n}' for n in range(nodes)]
    return devices, (nodes * (POLL + REPLY) / 2 + REPLY + TRANSMIT) * CMRI_BYTE_MS


# Each has its devices and its floor in milliseconds. The track is on the first, and the lamps are on the last.
# On I2C a read is two bytes, and an edge waits for half of one.
BUSES = {
    "C/MRI, 1 node at 19,200 baud": cmri(1),
    "C/MRI, 8 nodes at 19,200 baud": cmri(8),
    "DCC-EX at 115,200 baud": (
        ['kind = "dcc-ex"\nserial = "/dev/ttyACM0"'],
        len("<q 165>\n<Z 101 0><Z 100 1>") * DCC_BYTE_MS,
    ),
    "MQTT on loopback": (['kind = "mqtt"\ndialect = "esphome"\ntopic = "bench"'], None),
    "PCF8574 at 100 kHz": (['kind = "pcf8574"'], 5 * I2C_BYTE_MS),
    "PCF8574, polled each 1 ms": ([I2C_INPUT], 5 * I2C_BYTE_MS),
    "that PCF8574 to a PCA9685": ([I2C_INPUT, 'kind = "pca9685"'], (3 + 2 * 6) * I2C_BYTE_MS),
    "that PCF8574 to 30 pixels": ([I2C_INPUT, 'kind = "ws2812"\npixels = 30'], 3 * I2C_BYTE_MS + 30 * PIXEL_MS),
}


class Lamp(list):
    """Stands in a counterpart's record of one output's levels."""

    def __init__(self):
        self.lit, self.out, self.lit_s = threading.Event(), threading.Event(), 0.0

    def append(self, level):
        if level and not self.lit.is_set():
            self.lit_s = time.perf_counter()
        (self.out if level else self.lit).clear()
        (self.lit if level else self.out).set()


def slowed(call, takes_ms):
    def slow(*arguments):
        time.sleep(takes_ms(*arguments) / 1000)
        return call(*arguments)

    return slow


def simulate(device, line):
    if device.kind == "cmri":
        return SimulatedNode(device, line)
    board = device.simulate()
    header = 1 if device.kind == "pcf8574" else 2  # the address, and a register
    if device.kind == "dcc-ex":
        board.line.byte_s = DCC_BYTE_MS / 1000
    elif isinstance(board, SimulatedChip):
        board.read = slowed(board.read, lambda _, count: (2 * header - 1 + count) * I2C_BYTE_MS)
        board.write = slowed(board.write, lambda _, data: (header + len(data)) * I2C_BYTE_MS)
    elif device.kind == "ws2812":
        board.transfer = slowed(board.transfer, lambda data: len(data) / 24 * PIXEL_MS)
    return board


def station(devices, broker):
    text = f'{PLAN}mqtt.broker = "{broker.url}"\n'
    text += "".join(f"[hardware.devices.X{n}]\n{keys}\n" for n, keys in enumerate(devices))
    found = list(parse_station(text, "bench.toml").wiring.devices.values())
    first, last = found[0], found[-1]
    pins = dict(zip("AB", (first.pin_name(pin, True) for pin in first.spare_pins(True)), strict=False))
    spare = (name for pin in last.spare_pins(False) if (name := last.pin_name(pin, False)) not in pins.values())
    pins |= zip(("1.red", "1.yellow", "1.green"), spare, strict=False)
    # A node with no terminal would not be polled.
    pins |= {f"S{n}": f"{device.name}.input0" for n, device in enumerate(found[1:-1])}
    spares = [f"S{n}" for n in range(len(found) - 2)]
    text = text.replace('["A 1> B"]', str(["A 1> B", *spares]))
    return parse_station(text + "[wiring]\n" + "".join(f'"{a}" = "{b}"\n' for a, b in pins.items()), "bench.toml")


async def measure(devices, broker, samples):
    file, times_ms = station(devices, broker), []
    wires = {wire.name: wire for wire in file.wiring.wires}
    track, red, lamp = wires["B"], wires["1.red"], Lamp()
    with ExitStack() as undo:
        line = undo.enter_context(closing(FarEnd()))
        line.byte_s = CMRI_BYTE_MS / 1000
        boards = {name: undo.enter_context(closing(simulate(each, line))) for name, each in file.wiring.devices.items()}
        boards[red.device].driven[red.pin] = lamp
        wiring = replace(file.wiring, devices={name: board.device for name, board in boards.items()})

        def work():
            for _ in range(samples):
                boards[track.device].put(track.pin, not track.safe_level)
                if not lamp.out.wait(30):
                    raise RuntimeError("the signal did not clear")
                time.sleep(random.uniform(0.15, 0.3))  # so as not to keep step with the polls
                edge_s = time.perf_counter()
                boards[track.device].put(track.pin, track.safe_level)
                if not lamp.lit.wait(30):
                    raise RuntimeError("the stop lamp did not light")
                times_ms.append(1000 * (lamp.lit_s - edge_s))

        async with Service(replace(file, wiring=wiring), replace(file.mqtt, broker=None), None):
            await asyncio.to_thread(work)
    return times_ms


def through_the_broker_and_back_ms(broker, samples):
    """The floor for MQTT: a client that only repeats what it hears."""
    linked, back, times_ms = threading.Semaphore(0), threading.Event(), []
    far = Client(broker.url, "", ["out"], lambda *_: far.publish("back", b"ON"), lambda _: linked.release())
    near = Client(broker.url, "", ["back"], lambda *_: back.set(), lambda _: linked.release())
    with closing(far), closing(near):
        for client in (far, near):
            client.start()
            linked.acquire()
        for _ in range(samples):
            time.sleep(0.1)
            back.clear()
            sent_s = time.perf_counter()
            near.publish("out", b"ON")
            back.wait()
            times_ms.append(1000 * (time.perf_counter() - sent_s))
    return statistics.median(times_ms)


def main(samples):
    print("| Bus | Floor, ms | Median, ms | Worst, ms | Median / floor |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        (broker := Broker(Path(folder))).start()
        try:
            for title, (devices, floor_ms) in BUSES.items():
                floor_ms = floor_ms or through_the_broker_and_back_ms(broker, samples)
                median_ms = statistics.median(times_ms := asyncio.run(measure(devices, broker, samples)))
                figures = f"{floor_ms:.1f} | {median_ms:.1f} | {max(times_ms):.1f} | {median_ms / floor_ms:.1f}"
                print(f"| {title} | {figures} |", flush=True)
        finally:
            broker.stop()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
