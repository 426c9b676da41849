"""The machinery of the mutation test that `prove` alone judges. `make mutation` runs the whole sample."""

import pytest

from benchmarks.proof_mutation import judge
from benchmarks.proof_mutation.__main__ import main
from benchmarks.proof_mutation.faults import in_source
from station.plant import flanks


@pytest.mark.parametrize(
    ("sort", "name", "fate"),
    [
        ("source", "road: flanks.find_flanks: `not plan.flank` is always True", "no effect"),
        ("source", "margins: flanks.find_flanks: `not plan.flank` is always True", "refused"),
        ("timer", "road: 3T.TP halved", "refused"),
        ("timer", "road: station.CR halved", "not vital"),
    ],
)
def test_a_fault_meets_its_fate(sort, name, fate, capsys):
    assert main(["--sort", sort, "--only", name, "--list"]) == 0
    assert capsys.readouterr().out.startswith(f"{fate}: {name}")


def test_an_unsafe_fault_that_the_proof_passed_would_survive(monkeypatch, capsys):
    monkeypatch.setattr(judge, "_refusal", lambda *_: None)
    monkeypatch.setattr(judge, "_fates", {})
    assert main(["--sort", "timer", "--only", "road: 3T.TP halved"]) == 1
    assert capsys.readouterr().out.startswith("survived: road: 3T.TP halved")


def test_a_slip_is_taken_out_again():
    sound = flanks.find_flanks.__code__
    with next(group[0] for group in in_source() if "find_flanks" in group[0].words).planted():
        assert flanks.find_flanks.__code__ is not sound
    assert flanks.find_flanks.__code__ is sound
