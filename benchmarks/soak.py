"""A bounded soak of real processes: `python -m benchmarks.soak [--rounds N]`. Exits 1 if anything is wrong.

`station run`, with no mock, works a Modbus module that a pymodbus server plays, so its outputs are seen from
outside. In each trial a signal shows proceed, a fault is made, and a train enters the route. The proceed lamp
must go out in time, and once the fault ends the station must come back to work by itself.
"""

import argparse
import asyncio
import logging
import re
import resource
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, closing, suppress
from pathlib import Path

from station.bench.footprint import resident_mib
from station.link.mqtt.client import NoAnswer, Remote
from station.link.mqtt.settings import MqttSettings
from station.recorder.reader import Record
from station.stationfile import parse_station
from tests.conftest import Broker
from tests.hardware.modules import Module
from tests.service.support import SIDING, spawn

WATCHDOG_S = 5  # as in the systemd unit
PROMPT_S = 1.0  # for a running station to put a lamp out, over a polled bus
RESTART_S = 4.0  # for `station safe` to start and do so
RECOVERY_S = 30.0
FLAT = {"memory in MiB": 2.0, "open files": 3, "threads": 3}  # the growth allowed after the first round


class Failed(Exception):
    pass


async def within(limit_s: float, condition: Callable[[], object], what: str) -> float:
    """How long it took."""
    started_s = time.monotonic()
    while not condition():
        if time.monotonic() - started_s > limit_s:
            raise Failed(f"{what} within {limit_s:g} s")
        await asyncio.sleep(0.005)
    return time.monotonic() - started_s


class Rig:
    def __init__(self, folder: Path, faketime: Path) -> None:
        self.folder, self.faketime, self.module, self.broker = folder, faketime, Module(), Broker(folder)
        logic = parse_station(SIDING, "siding.toml").logic
        self.inputs = {name: pin for pin, name in enumerate(n for n, i in logic.inputs.items() if i.required)}
        self.coils = {name: pin for pin, name in enumerate(n for n, o in logic.outputs.items() if o.required)}
        wiring = [f'"{name}" = "yard.input{pin}"' for name, pin in self.inputs.items()]
        wiring += [f'"{name}" = "yard.coil{pin}"' for name, pin in self.coils.items()]
        tables = ["[recorder]", 'size = "1 MB"', "[hardware.devices.yard]", self.module.table, "[wiring]", *wiring]
        self.file, self.data = folder / "siding.toml", folder / "data"
        self.file.write_text("\n".join([SIDING, *tables, ""]))
        wires = parse_station(self.file.read_text(), "siding.toml").wiring.wires
        self.active_high = {wire.name: wire.active_high for wire in wires}
        for name in self.inputs:
            self.set(name, logic.inputs[name].rest)
        self.set_wall_clock("+0")
        self.office, self.process, self.starts = Remote(MqttSettings().overridden(self.broker.url)), None, 0

    def set(self, name: str, value: bool) -> None:
        self.module.field[self.inputs[name]] = value == self.active_high[name]

    def set_wall_clock(self, offset: str) -> None:
        (self.folder / "offset.new").write_text(offset)
        (self.folder / "offset.new").replace(self.folder / "offset")

    def days_ahead(self) -> int:
        with closing(Record(self.data)) as record:
            return round((next(record.entries(newest_first=True)).wall_ms / 1000 - time.time()) / 86_400)

    def held(self) -> tuple[float, ...]:
        """Memory in MiB, open files and threads."""
        process = Path(f"/proc/{self.process.pid}")
        return resident_mib(self.process.pid), *(len(list((process / each).iterdir())) for each in ("fd", "task"))

    def shows_proceed(self) -> bool:
        return any(self.module.level(pin) for n, pin in self.coils.items() if n.startswith("2R.") and n != "2R.red")

    def alarms(self) -> dict[str, str]:
        return (self.office.state("siding") or {}).get("alarms", {"link": "the station is silent"})

    async def supervise(self) -> None:
        """What the systemd unit does: a watchdog, `station safe` after any exit, and a restart."""
        words = (self.file, "--data", self.data)
        environment = {"NOTIFY_SOCKET": str(self.folder / "notify"), "WATCHDOG_USEC": f"{WATCHDOG_S}000000"}
        environment |= {"LD_PRELOAD": str(self.faketime), "FAKETIME_TIMESTAMP_FILE": str(self.folder / "offset")}
        environment |= {"FAKETIME_CACHE_DURATION": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
        environment["FAKETIME_FORCE_MONOTONIC_FIX"] = "0"  # with this on, the bus's thread stalls
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify, (self.folder / "log").open("a") as log:
            notify.bind(environment["NOTIFY_SOCKET"])
            notify.setblocking(False)
            while True:
                self.process = spawn("run", *words, "--broker", self.broker.url, env=environment, stderr=log)
                self.starts += 1
                deadline_s = time.monotonic() + RECOVERY_S
                try:
                    while self.process.poll() is None and time.monotonic() < deadline_s:
                        with suppress(BlockingIOError):
                            if notify.recv(64) in (b"READY=1", b"WATCHDOG=1"):
                                deadline_s = time.monotonic() + WATCHDOG_S
                        await asyncio.sleep(0.01)
                finally:
                    self.process.kill()
                    self.process.communicate()
                await asyncio.to_thread(spawn("safe", *words, stderr=log).communicate)

    async def keep_busy(self) -> None:
        """Refused controls, which fill the record and the memory of ids."""
        while True:
            with suppress(NoAnswer):
                await self.office.control("siding", "throw 1 sideways")
            await asyncio.sleep(0.015)

    async def back_to_work(self) -> float:
        self.set("MT", True)
        started_s = time.monotonic()
        await within(RECOVERY_S, lambda: not self.alarms(), "the alarms did not clear")
        while not self.shows_proceed():
            if time.monotonic() - started_s > RECOVERY_S:
                raise Failed(f"2R could not be cleared within {RECOVERY_S:g} s")
            with suppress(NoAnswer):
                await self.office.control("siding", "clear 2R")
            await asyncio.sleep(0.1)
        return time.monotonic() - started_s


# Each makes its fault, gives the time in which the lamp must go out, and ends the fault afterwards.
Fault = Callable[[Rig], AbstractAsyncContextManager[float]]


@asynccontextmanager
async def kill_9(rig: Rig) -> AsyncIterator[float]:
    rig.process.kill()
    yield RESTART_S


@asynccontextmanager
async def frozen_process(rig: Rig) -> AsyncIterator[float]:
    rig.process.send_signal(signal.SIGSTOP)
    yield WATCHDOG_S + RESTART_S


@asynccontextmanager
async def briefly_frozen_process(rig: Rig) -> AsyncIterator[float]:
    rig.process.send_signal(signal.SIGSTOP)
    asyncio.get_running_loop().call_later(1.5, rig.process.send_signal, signal.SIGCONT)
    yield 1.5 + PROMPT_S


@asynccontextmanager
async def frozen_broker(rig: Rig) -> AsyncIterator[float]:
    rig.broker.freeze()
    yield PROMPT_S
    await asyncio.sleep(12)  # long enough for both ends to give the connection up
    rig.broker.thaw()


@asynccontextmanager
async def restarted_broker(rig: Rig) -> AsyncIterator[float]:
    rig.broker.stop()
    yield PROMPT_S
    rig.broker.start()


@asynccontextmanager
async def full_disk(rig: Rig) -> AsyncIterator[float]:
    """The kernel refuses every write to a file, as it would on a full card."""
    before = resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    await within(RECOVERY_S, lambda: "recorder" in rig.alarms(), "the recorder did not alarm")
    yield PROMPT_S
    resource.prlimit(rig.process.pid, resource.RLIMIT_FSIZE, before)


@asynccontextmanager
async def wall_clock_jump(rig: Rig) -> AsyncIterator[float]:
    """libfaketime moves the station's clock alone. Its record shows when it has."""
    for days in (400, -400):
        rig.set_wall_clock(f"{days:+}d")
        await within(RECOVERY_S, lambda days=days: rig.days_ahead() == days, "the wall clock did not jump")
    if not rig.shows_proceed():
        raise Failed("the jump disturbed the signal")
    yield PROMPT_S
    rig.set_wall_clock("+0")


@asynccontextmanager
async def dead_expander(rig: Rig) -> AsyncIterator[float]:
    """Nothing but the heartbeat relay can put out a lamp on a cut cable, so the time runs from its repair."""
    rig.module.answers = False
    await within(3, lambda: "device yard" in rig.alarms(), "the lost module did not alarm")
    await within(PROMPT_S, lambda: rig.office.state("siding")["signals"]["2R"] == "stop", "2R was not put to stop")
    rig.module.answers = True
    yield 2 * PROMPT_S


FATAL = (kill_9, frozen_process)
SURVIVED = (briefly_frozen_process, frozen_broker, restarted_broker, full_disk, wall_clock_jump, dead_expander)


async def trial(rig: Rig, fault: Fault) -> None:
    starts = rig.starts
    async with fault(rig) as limit_s:
        rig.set("MT", False)
        out_s = await within(limit_s, lambda: not rig.shows_proceed(), f"{fault.__name__}: the lamp did not go out")
    await within(RECOVERY_S, lambda: rig.starts > starts or fault in SURVIVED, "there was no restart")
    await asyncio.sleep(0.3)
    if rig.shows_proceed():
        raise Failed(f"{fault.__name__}: the lamp came on again over the train")
    back_s = await rig.back_to_work()
    if fault in SURVIVED and rig.starts != starts:
        raise Failed(f"{fault.__name__}: the station did not survive it")
    print(f"{fault.__name__.replace('_', ' '):24} lamp out in {out_s:5.2f} s, at work again {back_s:4.1f} s later")


async def soak(folder: Path, faketime: Path, rounds: int) -> None:
    rig = Rig(folder, faketime)
    rig.broker.start()
    tasks = [asyncio.create_task(job) for job in (rig.supervise(), rig.office.run(), rig.keep_busy())]
    try:
        await rig.back_to_work()
        for fault in FATAL * rounds:
            await trial(rig, fault)
        held = []
        for _ in range(rounds):
            for fault in SURVIVED:
                await trial(rig, fault)
            held.append(rig.held())
        for (what, allowed), amounts in zip(FLAT.items(), zip(*held, strict=True), strict=True):
            print(f"After each round, {what}:", *(f"{amount:.3g}" for amount in amounts))
            if amounts[-1] - amounts[0] > allowed:
                raise Failed(f"{what} grew")
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)
        rig.broker.stop()
        rig.module.close()


def check_what_is_left(folder: Path) -> None:
    if traceback := re.search(r"Traceback.*(\n .*)*\n.*", (folder / "log").read_text()):
        raise Failed(f"the station logged an error:\n{traceback[0]}")
    if subprocess.run([sys.executable, "-m", "station", "replay", "--data", folder / "data"]).returncode:
        raise Failed("the record does not replay")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="of about 30 s each; at least 2")
    rounds = max(2, parser.parse_args().rounds)
    if (faketime := next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)) is None:
        parser.exit(2, "The wall-clock jump needs libfaketime: sudo apt-get install faketime\n")
    logging.disable(logging.ERROR)
    with tempfile.TemporaryDirectory(prefix="station-soak-") as folder:
        try:
            asyncio.run(soak(Path(folder), faketime, rounds))
            check_what_is_left(Path(folder))
        except Failed as failure:
            told = [line for line in Path(folder, "log").read_text().splitlines() if "sideways" not in line]
            parser.exit(1, "\n".join([*told[-30:], f"FAILED: {failure}\n"]))
    print("Passed.")


if __name__ == "__main__":
    main()
