"""`make picture`: draws the manual's SVG pictures. The tests see that those in docs/pictures are up to date."""

import re
import tempfile
from pathlib import Path

from station.cli.circuits import circuits
from station.cli.draw import draw
from station.stationfile import parse_station
from tests.manual import wiring_pictures

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "docs" / "pictures"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WIDTH = 900  # about that of a page


def plans():
    """Each station file in the manual that has track: its page, its text, and the name of its drawing."""
    for page in PAGES:
        for text in re.findall(r"(?ms)^```toml\n(format = 1\n.*?)^```", page.read_text()):
            if re.search(r"(?m)^plan = ", text):
                name = re.search(r'(?m)^name = "(.*)"', text)[1]
                yield page, text, f"plans/{page.stem.lower()}.{name}.svg"


def write_all(folder):
    texts = {name: text for _, text, name in plans()}
    (folder / "plans").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "station.toml"
        for name, text in texts.items():
            file.write_text(text)
            draw(file, folder / name, WIDTH, paper=True)
        file.write_text(texts["plans/station-file.swing-bridge.svg"])
        circuits(file, "RIVER", folder / "river.svg")
    wiring = parse_station(texts["plans/bench.lane.svg"], "lane.toml").wiring
    (folder / "bench.svg").write_bytes(wiring_pictures.bench(wiring))
    (folder / "track-relay.svg").write_bytes(wiring_pictures.track_relay())
    (folder / "heartbeat.svg").write_bytes(wiring_pictures.heartbeat())


if __name__ == "__main__":
    for old in FOLDER.rglob("*.svg"):
        old.unlink()
    write_all(FOLDER)
