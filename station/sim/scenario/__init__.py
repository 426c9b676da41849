"""The scenario language, and how a scenario is run."""

from station.sim.scenario.run import Failure, run_scenario

__all__ = ["Failure", "run_scenario"]
