"""The PCF8574, the PCA9685 and pixels."""

import pytest

from station.hardware.bus.cable import Cable
from tests.hardware.rig import wiring_from


def wired(keys, wires):
    return wiring_from(f"[hardware.devices.X]\n{keys}\n[wiring]\n{wires}")


def test_a_bus_that_is_stuck_low_does_not_read_as_every_track_clear(simulate, start, quick_recovery):
    tracks = "".join(f'{name} = "X.P{n}"\n' for n, name in enumerate("ABCT"))
    wiring, chip = simulate(wired('kind = "pcf8574"', tracks))
    chip.field = dict.fromkeys(range(8), False)
    station = start(wiring)
    station.until(lambda: station.values["T"] and not station.alarms)
    chip.read_byte = lambda _address: 0
    station.until(lambda: not station.values["T"] and "stuck low" in station.alarms.get("device X", ""))


def test_a_servo_has_its_width_and_a_new_start_blinks_no_lamp(simulate, start, quick_recovery):
    wires = (
        '2R.red = "X.channel0"\n2R.green = { pin = "X.channel15", servo = [1000, 2000], sweep = "50 ms", hold = true }'
    )
    wiring, board = simulate(wired('kind = "pca9685"', wires))
    station = start(wiring)
    assert board.width_us(15) == pytest.approx(1000, abs=3) and board.width_us(0) == pytest.approx(20_000, rel=0.01)
    station.write({"2R.green": True})
    station.until(lambda: board.width_us(15) == pytest.approx(2000, abs=3))
    board.reset()
    station.until(lambda: board.width_us(15) == pytest.approx(2000, abs=3) and board.level(0))
    station.pins.close()
    board.driven[0].clear()
    start(wiring)
    assert set(board.driven[0]) == {True} and board.width_us(15) == pytest.approx(1000, abs=3)


@pytest.mark.parametrize(
    ("keys", "lit", "shown"),
    [
        ("", ["red"], (255, 0, 0)),
        ("", ["yellow"], (255, 144, 0)),
        ("", ["green"], (0, 255, 48)),
        ("", ["green", "red"], (255, 0, 0)),
        ("", ["green", "yellow"], (255, 144, 0)),
        ("", [], (0, 0, 0)),
        ('order = "rgb"', ["red"], (0, 255, 0)),  # as a string of the usual order would show it
        ('colours = { yellow = "#102030" }', ["yellow"], (16, 32, 48)),
        ('colours = { green = "#102030", "2R.green" = "white" }', ["green"], (255, 255, 255)),
    ],
)
def test_a_pixel_shows_the_most_restrictive_of_its_lamps_that_is_lit(simulate, keys, lit, shown):
    lamps = ("red", "yellow", "green")
    wires = "".join(f'2R.{lamp} = "X.pixel1"\n' for lamp in lamps)
    wiring, pixels = simulate(wired(f'kind = "ws2812"\npixels = 3\nbrightness = 100\n{keys}', wires))
    driver = wiring.devices["X"].driver(wiring.on("X"), Cable(""))
    driver.set_up({f"2R.{lamp}": lamp in lit for lamp in lamps})
    driver.read()
    assert pixels.colours == {0: (0, 0, 0), 1: shown, 2: (0, 0, 0)}


def test_the_real_library_says_how_to_turn_spi_on(start):
    station = start(wired('kind = "ws2812"\npixels = 1\nbus = 255\nstale = "400 ms"', '2R.red = "X.pixel0"'))
    station.until(lambda: "turn on SPI" in station.alarms.get("device X", ""))
