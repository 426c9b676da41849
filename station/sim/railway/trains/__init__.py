"""Simulated trains."""

from station.sim.railway.trains.body import Ahead
from station.sim.railway.trains.train import Train

__all__ = ["Ahead", "Train"]
