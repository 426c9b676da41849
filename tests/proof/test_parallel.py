"""Work on other cores gives the same answers, and leaves no process behind."""

import multiprocessing
import os
import time
from pathlib import Path

import pytest

from station.core import Logic
from station.plant.load import load_plant
from station.proof import prover
from station.proof.engine import induction
from station.proof.engine.parallel import Job
from station.proof.engine.solver import Deadline, OutOfTime


def test_a_job_runs_in_another_process():
    with Job(os.getpid, aside=True) as job:
        assert job.result() != os.getpid()


def test_an_error_comes_back():
    with Job(Deadline(-1).check, aside=True) as job, pytest.raises(OutOfTime):
        job.result()


def test_a_job_whose_process_dies_is_done_here():
    here = os.getpid()
    with Job(lambda: "done" if os.getpid() == here else os._exit(1), aside=True) as job:
        assert job.result() == "done"


def test_a_job_that_is_not_wanted_is_ended():
    before = multiprocessing.active_children()
    with Job(lambda: time.sleep(600), aside=True):
        pass
    assert multiprocessing.active_children() == before


def test_a_proof_that_is_shared_out_proves_the_same(monkeypatch):
    logic = Logic(load_plant(Path(__file__).parents[2] / "config" / "west-aden.toml"))
    alone = prover.prove(logic)
    for module in (prover, induction):
        monkeypatch.setattr(module, "cores", lambda: 6)
    monkeypatch.setattr(prover, "_WORTH_SHARING", 0)
    monkeypatch.setattr(induction, "_WORTH_A_CORE", 5)
    shared = prover.prove(logic)
    assert (shared.status, shared.invariants, shared.trains) == ("proved", alone.invariants, alone.trains)
