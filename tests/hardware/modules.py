"""A Modbus module played by a real pymodbus server, on a loopback port or a pair of pseudo-terminals."""

import asyncio
import os
import threading
import tty
from collections import defaultdict

from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.conftest import free_port


class Module:
    """Sixteen inputs and sixteen coils, as unit 1."""

    def __init__(self, serial=False):
        self.field, self.coils, self.driven = {}, {}, defaultdict(list)
        self.answers = True
        self.port, self.serial, self._terminals = free_port(), None, []
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()
        self._do(self._start(serial))

    @property
    def table(self):
        if self.serial:
            return f'kind = "modbus-rtu"\nserial = "{self.serial}"\nbaud = 115200\npoll = "20 ms"'
        return f'kind = "modbus-tcp"\nhost = "127.0.0.1"\nport = {self.port}'

    def level(self, pin):
        return self.coils.get(pin, False)

    def reset(self):
        self.coils = {}

    def close(self):
        self._do(self._server.shutdown())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()
        for descriptor in self._terminals:
            os.close(descriptor)

    def _do(self, work):
        asyncio.run_coroutine_threadsafe(work, self._loop).result(30)

    async def _start(self, serial):
        bits = [[SimData(0, values=[False] * 16, datatype=DataType.BITS)] for _ in range(2)]
        words = [[SimData(0, values=0, datatype=DataType.REGISTERS)] for _ in range(2)]
        device = SimDevice(1, (*bits, *words), action=self._asked)
        options = {"trace_packet": lambda _sending, data: data if self.answers else b""}
        if serial:
            (near, ours), (far, theirs) = os.openpty(), os.openpty()
            self._terminals, self.serial = [near, ours, far, theirs], os.ttyname(theirs)
            tty.setraw(theirs)
            self._loop.add_reader(near, lambda: os.write(far, os.read(near, 256)))
            self._loop.add_reader(far, lambda: os.write(near, os.read(far, 256)))
            self._server = ModbusSerialServer(device, port=os.ttyname(ours), baudrate=115200, **options)
        else:
            self._server = ModbusTcpServer(device, address=("127.0.0.1", self.port), **options)
        await self._server.serve_forever(background=True)

    async def _asked(self, function, _start, address, _count, registers, values):
        for pin, level in enumerate(values or (), address):
            self.coils[pin] = level
            self.driven[pin].append(level)
        levels = dict(self.field if function == 2 else self.coils)
        registers[0] = sum(level << pin for pin, level in levels.items())
