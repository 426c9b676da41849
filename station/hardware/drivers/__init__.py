"""The kinds of device, one to a file: its keys, its pins, its driver and its simulated counterpart.

To add one, subclass `Device`, or `PolledDevice` if it can be asked, and name it here.
tests/hardware/test_contract.py then holds it to the same promises as the rest.
"""

from station.hardware.device import Device
from station.hardware.drivers.cmri import Cmri
from station.hardware.drivers.dcc_ex import DccEx
from station.hardware.drivers.mcp23017 import Mcp23017
from station.hardware.drivers.modbus_rtu import ModbusRtu
from station.hardware.drivers.modbus_tcp import ModbusTcp
from station.hardware.drivers.mqtt import MqttNode
from station.hardware.drivers.pca9685 import Pca9685
from station.hardware.drivers.pcf8574 import Pcf8574
from station.hardware.drivers.ws2812 import Ws2812

KINDS: dict[str, type[Device]] = {
    each.kind: each for each in (Mcp23017, ModbusTcp, ModbusRtu, Cmri, DccEx, MqttNode, Pca9685, Pcf8574, Ws2812)
}
