"""The manual's examples work as printed, and its links lead somewhere.

A toml block that starts with `format = 1` is a station file, and is saved under its name. A scenario block runs on
the last of those. A console block's commands are run there; `...` in their output stands for anything.
"""

import re
import shlex
import subprocess
import sys

import pytest

from station.cli import COMMANDS
from station.sim.scenario import run_scenario
from station.stationfile import parse_station
from tests.manual.pictures import FOLDER, PAGES, ROOT, plans, write_all

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def station(command, folder):
    run = subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, capture_output=True, text=True)
    return run.stdout + run.stderr


def has_examples(page):
    return re.search(r"^```(toml\nformat = 1|scenario|console|python)", page.read_text(), re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    logic = None
    for kind, text in BLOCK.findall(page.read_text()):
        if kind == "toml" and text.startswith("format = 1"):
            logic = parse_station(text, page.name).logic
            (tmp_path / f"{logic.plant.name}.toml").write_text(text)
        elif kind == "scenario":
            assert [str(failure) for failure in run_scenario(logic, text, page.name)] == []
        elif kind == "python":
            exec(text, {})
        elif kind == "sh" and text.startswith("station new"):
            assert station(text, tmp_path).startswith("Wrote")
        elif kind == "console":
            for command, _, printed in (part.partition("\n") for part in re.split(r"(?m)^\$ ", text)[1:]):
                pattern = ".*".join(map(re.escape, re.split(r"\n?\.\.\.\n?", printed)))
                said = station(command, tmp_path)
                assert re.fullmatch(pattern, said, re.DOTALL), said


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_commands_and_paths_exist(page):
    text = page.read_text()
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / file if file else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{file}#{anchor}"
    for command in re.findall(r"(?m)(?:^|`|\$ )station ([a-z-]+)(?! ->)\b", text):
        assert command in COMMANDS or command == "file"
    for path in re.findall(r"(?<![\w/])((?:config|benchmarks|tests|systemd)/[\w./*@-]*[\w/*])", text):
        assert list(ROOT.glob(path.rstrip("/"))), path


def test_the_readme_lists_every_page():
    assert {str(page.relative_to(ROOT)) for page in PAGES[1:]} <= set(
        re.findall(r"docs/[\w/-]+\.md", PAGES[0].read_text())
    )


def test_every_plan_has_its_drawing_and_every_drawing_is_up_to_date(tmp_path):
    assert [name for page, _, name in plans() if f"pictures/{name})" not in page.read_text()] == []
    write_all(tmp_path)
    fresh, kept = ({p.relative_to(f): p.read_bytes() for p in f.rglob("*.svg")} for f in (tmp_path, FOLDER))
    assert [str(name) for name in fresh | kept if fresh.get(name) != kept.get(name)] == [], "run: make picture"
