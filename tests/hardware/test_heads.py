"""A whole signal head on one pixel, or on one decoder."""

import asyncio

import pytest

from station.errors import FileError
from station.hardware.cabinet.listing import terminal_list
from station.service.mock import MockRailway
from station.stationfile import parse_station

DEVICES = 'cs = { kind = "dcc-ex", host = "dccex.local" }\npx = { kind = "ws2812", pixels = 4 }'
DECODER = '2R.head = { pin = "cs.signal9", aspects = { restricting = 1, Approach = 2, clear = 3 } }'


def read(wires, top=""):
    plan = 'plan = ["A 2R> B 4R> C"]'
    return parse_station(
        f'format = 1\nname = "h"\n{top}\n{plan}\n[hardware.devices]\n{DEVICES}\n[wiring]\n{wires}', "h"
    )


def test_a_decoder_takes_the_place_of_the_lamps_and_aspects_that_look_alike_share_a_number():
    wiring = read(DECODER).wiring
    numbers = {wire.name.removeprefix("2R.shows-"): wire.aspects for wire in wiring.wires}
    assert numbers == {"restricting": (0, 1), "clear": (0, 3)} | dict.fromkeys(
        ["approach", "approach-medium", "medium-clear"], (0, 2)
    )
    assert not [name for name in wiring.missing if name.startswith("2R")] and "cs.signal9" in terminal_list(wiring)


@pytest.mark.parametrize("system", ["us-1940", "us-speed", "us-route", "uk", "de-hv", "de-ks"])
def test_every_aspect_of_every_system_follows_a_relay_and_every_lamp_has_its_colour(system):
    top = f'system = "{system}"'
    mast = read("", top).plant.masts["2R"]
    numbers = ", ".join(f'"{aspect}" = {n}' for n, aspect in enumerate(mast.lamps))
    file = read(f'2R.head = {{ pin = "cs.signal1", aspects = {{ {numbers} }} }}\n4R.head = "px.pixel0"', top)
    relays = [wire.follows for wire in file.wiring.on("cs")]
    assert len(relays) == len(mast.lamps) - 1 and set(relays) <= set(file.logic.schematic.network.names)
    pixels = file.wiring.devices["px"]
    colours = {wire.name.removeprefix("4R."): pixels.colour(wire)[1] for wire in file.wiring.on("px")}
    assert colours.keys() == set(mast.lamp_names)
    green, red, blue = colours[mast.lamps[mast.rest.name][0].name]
    assert red and not green and not blue


def test_a_pixel_that_would_need_two_colours_at_once_is_warned_of():
    def warned(top):
        return any("two lamps of one pixel" in each.what for each in read('2R.head = "px.pixel0"', top).warnings)

    assert warned('head = "colour-light-2"') and not warned("")


@pytest.mark.parametrize(
    ("wires", "words"),
    [
        ('2R.head = "cs.signal9"', "no number for restricting"),
        (DECODER.replace("clear = 3", "clear = 32"), "from 0 to 31"),
        (DECODER.replace("clear", "claer"), "no aspect"),
        (f"{DECODER}\n{DECODER.replace('2R', '4R')}", "used by 2R.head"),
        ('2R.red = "cs.signal9"', "takes a whole aspect"),
        ("2R.head = 17", "only a pixel or a signal decoder"),
        ('2R.head = "px.pixel0"\n2R.red = 17', "wired twice"),
        ('2R.head = "px.pixel0"\n4R.head = "px.pixel0"', "used by 2R.red"),
        ('2R.head = { pin = "px.pixel0", aspects = { clear = 1 } }', "unknown key"),
    ],
)
def test_a_fault_is_refused(wires, words):
    with pytest.raises(FileError, match=words):
        read(wires)


async def test_a_mock_station_works_its_decoders_and_pixels():
    railway = MockRailway([read(f'{DECODER}\n4R.head = "px.pixel0"')], keep=False, warm=True)
    running = asyncio.create_task(railway.run())
    await asyncio.wait_for(railway.started.wait(), 30)
    service = railway.services["h"]
    assert service.control("clear 4R").accepted and service.control("clear 2R").accepted
    await asyncio.sleep(0.01)
    assert {name for name, on in service.field.outputs().items() if on} == {"2R.shows-clear", "2R.green", "4R.yellow"}
    assert not running.done()
    running.cancel()
    await asyncio.wait([running])
