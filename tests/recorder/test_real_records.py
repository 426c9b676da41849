"""Records that a running service made, on real time: with every kind of appliance, and on a failing disk."""

import asyncio
import random
import signal
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import pytest

from station.recorder.reader import Record
from station.service.terminal import NotRunning, ask
from station.stationfile import load_stations
from tests.recorder.day import wait_for
from tests.service.support import SIDING, command, railway, spawn, until

CONFIG = Path(__file__).parents[2] / "config"


async def work_at_random(mock, steps, rng):
    for _ in range(steps):
        service = rng.choice(list(mock.services.values()))
        logic = service.file.logic
        if rng.random() < 0.5:
            service.control(str(rng.choice(list(logic.sheet.levers))), rng.choice(["office", "office", "local"]))
        else:
            name = rng.choice([name for name, each in logic.inputs.items() if each.kind != "line"])
            assert service.field_step(f"set {name} {rng.choice(['on', 'off', 'free', 'free'])}").accepted
        await asyncio.sleep(rng.choice([0, 0.002, 0.03]))


@pytest.mark.parametrize(
    ("file", "speed", "opening", "kind"),
    [
        ("wayside/four-gates.toml", 200, "occupy AX", "crossing"),
        ("wayside/electric-locks.toml", 200, "unlock 29", "lock"),
        ("templates/beams.toml", 20, "pass L1 into WA", "input"),
        ("aden.toml", 1, "traffic main east", "traffic"),
    ],
)
async def test_what_a_service_recorded_replays_and_cuts(tmp_path, file, speed, opening, kind):
    async with railway(load_stations(CONFIG / file), data=tmp_path / "data", speed=speed) as mock:
        first = next(iter(mock.services.values()))
        seen = []
        first.scan.on_scan.append(lambda events, _: seen.extend(event.kind for event in events))
        await until(lambda: (first.field_step(opening) or first.control(opening)) and kind in seen, kind)
        await work_at_random(mock, 100, random.Random(1))
    for number, path in enumerate(records := list(tmp_path.rglob("record.sqlite"))):
        out = tmp_path / f"{number}.txt"
        status, printed = command("replay", "--data", path.parent, "--since", 30, "--scenario", out)
        assert status == 0 and "not replayed" not in printed, printed
        assert "expect" in out.read_text()
    assert len(records) == len(mock.files) and any(kind in Record(path.parent).kinds() for path in records)


def test_a_station_killed_in_mid_write_leaves_a_whole_record_with_no_hole_in_it(tmp_path):
    (file := tmp_path / "siding.toml").write_text(SIDING)
    sent = 0

    def send():
        nonlocal sent
        try:
            for _ in range(20):
                ask(tmp_path, "control", f"junk {sent}", timeout_s=40)
                sent += 1
        except NotRunning:
            return False
        return command("log", "--data", tmp_path, "--name", "junk", "--last", 1)[1].count("refusal")

    with spawn("run", file, "--mock", "--data", tmp_path, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(send)
            send()
        finally:
            process.send_signal(signal.SIGKILL)
    names = [entry.name for entry in Record(tmp_path).entries(names=["junk"])]
    assert names and names == [f"junk {n}" for n in range(len(names))]
    assert command("replay", "--data", tmp_path)[0] == 0
    with closing(sqlite3.connect(tmp_path / "record.sqlite")) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
