"""An automatic dispatcher. It has no vital duty: it only gives the controls that a person would."""

from station.sim.dispatcher.dispatcher import POLL_MS, Dispatcher

__all__ = ["POLL_MS", "Dispatcher"]
