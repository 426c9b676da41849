"""A station on a model of the Pi whose pins outlast it, for a test to kill. Its arguments: a folder, and controls."""

import asyncio
import os
import signal
import sys
from pathlib import Path

import gpiod

from station.hardware import real
from station.hardware.pi import chip
from station.service.service import Service
from station.stationfile import load_station
from tests.hardware.chips import Header

folder, fatal_write, *controls = sys.argv[1:]


class Logged(Header):
    def _output(self, pin, level):
        super()._output(pin, level)
        with Path(folder, "pins").open("a") as log:
            print(pin, int(level), file=log)
        if f"{pin} {level:d}" == fatal_write:
            os.kill(os.getpid(), signal.SIGKILL)


async def main():
    file = load_station(Path(folder, "halt.toml"))
    async with Service(file, file.mqtt, Path(folder, "data")) as service:
        print(service.il.state()["switches"]["1"]["position"], flush=True)
        for control in controls:
            while not service.control(control).accepted:
                await asyncio.sleep(0.005)
            name = f"1.stored-{control.split()[-1]}"
            while name not in service._data._kept_file.stored:
                await asyncio.sleep(0.005)
        while not header.outputs[13]:
            await asyncio.sleep(0.005)
        os.kill(os.getpid(), signal.SIGKILL)


header = Logged()
header.field = dict.fromkeys((4, 5, 6, 7), False)  # every track is clear
real.CLAIM_PREFIX, gpiod.request_lines, chip.find_chip = folder, header.gpiod(), header.chip
asyncio.run(main())
