"""The interlocking, pure: inputs, controls and a time go in; outputs, state and events come out."""

from station.circuits.sheet import Control, Input, Output
from station.core.controls import parse_control
from station.core.events import Event
from station.core.interlocking import Interlocking
from station.core.logic import Logic
from station.core.room import Reply

__all__ = ["Control", "Event", "Input", "Interlocking", "Logic", "Output", "Reply", "parse_control"]
