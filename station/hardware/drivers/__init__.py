"""The kinds of device, one to a file: its keys, its pins, its driver and its simulated counterpart.

To add one, subclass `Device`, or `PolledDevice` if it only answers when asked, and name it here.
tests/hardware/test_contract.py then holds it to the same promises as the rest.
"""

from station.hardware.device import Device
from station.hardware.drivers.mcp23017 import Mcp23017
from station.hardware.drivers.modbus_rtu import ModbusRtu
from station.hardware.drivers.modbus_tcp import ModbusTcp

KINDS: dict[str, type[Device]] = {each.kind: each for each in (Mcp23017, ModbusTcp, ModbusRtu)}
