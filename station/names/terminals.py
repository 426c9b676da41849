"""The contacts of a station's terminals and controls: all that the world outside its cabinet can see or work."""

from typing import Literal

from station.plan.graph import Position
from station.plan.model import Sensor
from station.relays.expr import Contact, up

Bit = Literal[
    "ask",
    "grant",
    "out",
    "empty",
    "clear",
    "proceed",
    "full",
    "lined",
    "slow",
    "ahead",
    "straight",
    "through",
    "distant",
]
ArmPlace = Literal["on", "off"]
Gate = Literal["gate", "exit-gate"]
GATES: tuple[Gate, ...] = ("gate", "exit-gate")
Verb = Literal["throw", "clear", "cancel", "stop", "resume", "reset", "add", "unlock", "lock", "cut-out", "cut-in"]

# On a line circuit too, but not vital.
OFFER_BITS = {"offer": "has a train waiting for the block", "hold": "has not accepted a train"}

POWER = up("station.power")
INPUT_LOST = up("station.lost")
STOP_BUTTON = up("panel.stop")


def control(verb: Verb, *words: str) -> Contact:
    """Closed for the one scan in which the control is given, whether or not it is accepted."""
    return up(" ".join((verb, *words)))


def track_relay(track: str) -> Contact:
    """TR: up while the track reads clear."""
    return up(f"{track}R")


def heads(sensor: Sensor) -> tuple[Contact, ...]:
    """Each is on while something is at it."""
    return (up(f"{sensor.name}.a"), up(f"{sensor.name}.b")) if sensor.kind == "axles" else (up(sensor.name),)


def sensor_lost(sensor: str) -> Contact:
    """The station's own word that the sensor cannot be read, or that a pulse may have been missed."""
    return up(f"{sensor}.sensor.lost")


def reset_button(name: str) -> Contact:
    return up(f"{name}.reset")


def detector(switch: str, position: Position, rod: int = 1) -> Contact:
    return up(f"{switch}.{position}" + f"-{rod}" * (rod > 1))


def motor(switch: str, position: Position) -> Contact:
    return up(f"{switch}.motor-{position}")


def direction(switch: str) -> Contact:
    """On for reverse."""
    return up(f"{switch}.motor")


def forgotten(switch: str) -> Contact:
    """The disk holds no position for it."""
    return up(f"{switch}.forgotten")


def overload(switch: str) -> Contact:
    return up(f"{switch}.overload")


def point_lock(switch: str) -> Contact:
    return up(f"{switch}.locked")


def target(switch: str, colour: Literal["lunar", "red"]) -> Contact:
    return up(f"{switch}.target-{colour}")


def lock_door(switch: str) -> Contact:
    return up(f"{switch}.door")


def lock_coil(switch: str) -> Contact:
    return up(f"{switch}.unlock")


def release_key(owner: str) -> Contact:
    return up(f"{owner}.release")


def release_control(owner: str) -> Contact:
    """Closed from `release` until `restore`."""
    return up(f"{owner}.released")


def out_of_service(name: str) -> Contact:
    """Closed from `block` until `unblock`."""
    return up(f"{name}.out-of-service")


def lamp(signal: str, name: str) -> Contact:
    return up(f"{signal}.{name}")


def lamp_whole(signal: str, name: str) -> Contact:
    return up(f"{signal}.{name}-ok")


def arm(signal: str, name: str, place: ArmPlace) -> Contact:
    return up(f"{signal}.{name}-{place}")


def ramp(signal: str) -> Contact:
    return up(f"{signal}.ramp")


def loop_intact(dragging_detector: str) -> Contact:
    return up(f"{dragging_detector}.intact")


def heard(block: str, bit: Bit) -> Contact:
    return up(f"{block}.rx-{bit}")


def sent(block: str, bit: Bit) -> Contact:
    return up(f"{block}.tx-{bit}")


def flasher(crossing: str, side: Literal["left", "right"]) -> Contact:
    return up(f"{crossing}.{side}")


def bell(crossing: str) -> Contact:
    return up(f"{crossing}.bell")


def test_switch(crossing: str) -> Contact:
    return up(f"{crossing}.test")


def gate_held(crossing: str, gate: Gate) -> Contact:
    return up(f"{crossing}.{gate}")


def gate_contact(crossing: str, gate: Gate, place: Literal["up", "down"]) -> Contact:
    return up(f"{crossing}.{gate}s-{place}")
