"""The manual's wiring diagrams."""

import schemdraw
from schemdraw import elements as part

from station.hardware.pi.header import POSITION

GROUND_PIN = 6


def sheet():
    drawing = schemdraw.Drawing(canvas="svg", show=False)
    drawing.config(unit=2.2, fontsize=12, bgcolor="white", margin=0.4)
    return drawing


def bench(wiring):
    """Drawn from the guide's own station file, so the two cannot disagree."""
    with sheet() as drawing:
        rows = [-2 * number for number in range(len(wiring.wires) + 1)]
        drawing += part.Rect((-3.6, 1.4), (0, rows[-1] - 0.7)).at((0, 0))
        drawing += part.Label().at((-1.8, 0.9)).label("Raspberry Pi")
        for y, wire in zip(rows, wiring.wires, strict=False):
            drawing += part.Label().at((-1.8, y)).label(f"GPIO{wire.number}, pin {POSITION[wire.number]}")
            if wire.is_input:
                drawing += part.Switch().at((0, y)).right(6).label(f"{wire.name}: closed when clear")
            else:
                drawing += part.Resistor().at((0, y)).right(3).label("330 ohms")
                drawing += part.LED().right(3).label(wire.name, loc="bottom", ofst=0.35)
            drawing += part.Dot()
            drawing += part.Line().down(2)
        drawing += part.Line().left(6)
        drawing += part.Label().at((-1.8, rows[-1])).label(f"Ground, pin {GROUND_PIN}")
    return drawing.get_imagedata("svg")


def track_relay():
    with sheet() as drawing:
        drawing += (coupler := part.Optocoupler().label("PC817 or the like", loc="bottom", ofst=0.5))
        drawing += part.Resistor().at(coupler.anode).left(3).label("1.5 kilohms")
        drawing += part.Switch().left(3).flip().label("track relay,\nfront contact")
        drawing += part.Dot(open=True).label("+12 V", loc="left")
        drawing += part.Line().at(coupler.cathode).left(6)
        drawing += part.Dot(open=True).label("0 V", loc="left")
        drawing += part.Line().at(coupler.collector).right(1.5)
        drawing += (junction := part.Dot())
        drawing += part.Line().right(2)
        drawing += part.Dot(open=True).label("GPIO", loc="right")
        drawing += part.Resistor().at(junction.center).up().label("10 kilohms", loc="bottom")
        drawing += part.Dot(open=True).label("the Pi's 3.3 V", loc="top")
        drawing += part.Line().at(coupler.emitter).right(3.5)
        drawing += part.Dot(open=True).label("the Pi's ground", loc="right")
    return drawing.get_imagedata("svg")


def heartbeat():
    with sheet() as drawing:
        drawing += part.Dot(open=True).label("heartbeat\npin", loc="left")
        drawing += part.Resistor().right().label("1 kilohm")
        drawing += part.Capacitor().right().label("4.7 uF")
        drawing += part.Dot()
        drawing += part.Schottky().down(3).reverse().label("BAT85").hold()
        drawing += part.Schottky().right().label("BAT85")
        drawing += part.Dot()
        drawing += part.Capacitor().down(3).label("2.2 uF", loc="bottom").hold()
        drawing += part.Line().right(2.6)
        drawing += part.Dot()
        drawing += part.Resistor().down(3).label("150\nkilohms", loc="bottom").hold()
        drawing += part.Line().right(1.6)
        drawing += (mosfet := part.NFet().anchor("gate").reverse().label("AO3400", loc="right"))
        drawing += part.Line().at(mosfet.source).down().toy(-3)
        drawing += part.Line().left().tox(0)
        drawing += part.Dot(open=True).label("ground", loc="left")
        drawing += part.Dot().at(mosfet.drain)
        drawing += part.Inductor2().up(2.6).label("the relay's\ncoil").hold()
        drawing += part.Line().right(1.6)
        drawing += part.Diode().up(2.6).label("1N4001", loc="bottom")
        drawing += part.Line().left(1.6)
        drawing += part.Dot().label("+12 V", loc="top")

        drawing += part.Dot(open=True).at((0, -5.6)).label("the outputs'\nsupply", loc="left")
        drawing += part.Line().right(1)
        drawing += (contact := part.SwitchSpdt2().right().label("the relay's contact", loc="top", ofst=0.5))
        drawing += part.Line().at(contact.b).right(4).label("front")
        drawing += part.Dot(open=True).label("motors, proceed lamps, locks,\ngates, ramps and line wires", loc="right")
        drawing += part.Line().at(contact.c).down(0.7)
        drawing += part.Diode().right(4).label("back", loc="bottom", ofst=0.35)
        drawing += part.Dot(open=True).label("each stop and crossing lamp,\nthrough its own diode", loc="right")
    return drawing.get_imagedata("svg")
