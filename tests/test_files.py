"""A file is written whole or not at all. A limit on a process's file size stands in for a full disk."""

import errno
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from station.files import set_aside, write_whole, writing
from tests.service.support import command, spawn

CONFIG = Path(__file__).parents[1] / "config"
PLANT = CONFIG / "main-street.toml"


# The limit would cut short any bytecode that Python cached, and spoil it for every later run.
CRAMPED = """import resource, sys
sys.dont_write_bytecode = True
resource.setrlimit(resource.RLIMIT_FSIZE, [int(sys.argv.pop(1))] * 2)
from station.cli import main
main()"""


def station(*words, room_bytes, stdout=subprocess.DEVNULL):
    call = [sys.executable, "-c", CRAMPED, *map(str, (room_bytes, *words))]
    process = subprocess.run(call, input="a long password\n", stdout=stdout, stderr=subprocess.PIPE, text=True)
    complaint = process.stderr
    assert process.returncode == 2 and len(complaint.splitlines()) == 1, complaint
    return complaint


@pytest.mark.parametrize(
    "words",
    [
        ("draw", PLANT, "-o"),
        ("test", PLANT, CONFIG / "scenarios/main-street.through-train.txt", "--trace"),
        ("prove", CONFIG / "templates/crossing.toml", "--aiger"),
        ("office", "--add-user", "pat", "--users"),
    ],
    ids=lambda words: words[0],
)
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, words):
    (out := tmp_path / "out").write_text("# as it was\n")
    assert station(*words, out, room_bytes=20).startswith(f"{out}: ")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out": "# as it was\n"}


def test_broker_config_leaves_no_part_of_a_secret_and_can_be_run_again(tmp_path):
    assert "choices.json: " in station("broker-config", PLANT, tmp_path, room_bytes=20)
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == [".gitignore"]
    with spawn("broker-config", PLANT, tmp_path) as process:
        assert process.communicate()[1] == ""


def test_new_leaves_neither_file_if_there_is_room_for_only_one(tmp_path, monkeypatch):
    def sync(descriptor):
        if len(list(tmp_path.iterdir())) > 1:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match=r"No space.*halt\.first\.txt"):
        command("new", tmp_path / "halt")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", ["draw", "routes"])
def test_output_that_is_sent_to_a_full_disk_is_an_error(tmp_path, name):
    with (tmp_path / "out").open("w") as out:
        assert station(name, CONFIG / "west-aden.toml", room_bytes=0, stdout=out).startswith("the output: ")


def test_a_file_keeps_its_mode_and_its_links_and_a_private_one_is_its_owners_alone(tmp_path):
    (file := tmp_path / "file").touch(0o640)
    (link := tmp_path / "link").symlink_to(file)
    write_whole(link, "é")
    assert link.is_symlink() and (file.read_bytes(), stat.S_IMODE(file.stat().st_mode)) == ("é".encode(), 0o640)
    write_whole(file, b"secret", private=True)
    assert stat.S_IMODE(file.stat().st_mode) == 0o600


def test_a_new_file_replaces_nothing_and_nor_does_one_that_is_interrupted(tmp_path):
    write_whole(file := tmp_path / "file", "first", new=True)
    with pytest.raises(FileExistsError):
        write_whole(file, "second", new=True)
    with pytest.raises(KeyboardInterrupt), writing(file) as draft:
        draft.write(b"third")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["first"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_whole(pipe, "through")
        assert reader.read() == "through" and pipe.is_fifo()


def test_a_database_is_never_set_aside_over_an_earlier_one(tmp_path):
    for number in range(3):
        (tmp_path / "record.sqlite").write_text(f"record {number}")
        if number == 0:
            (tmp_path / "record.sqlite-wal").write_text("its log")
        set_aside(tmp_path / "record.sqlite")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "record.unusable": "record 0",
        "record.unusable-wal": "its log",
        "record.2.unusable": "record 1",
        "record.3.unusable": "record 2",
    }
