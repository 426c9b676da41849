"""Marks each sensor at its joint: a dot for a reed, a broken line for a beam, and two dots for an axle counter."""

from station.office.diagram.canvas import Canvas, add
from station.office.diagram.layout import Layout
from station.plant.published.describe import PlanSensor


def draw_sensors(canvas: Canvas, layout: Layout) -> None:
    for name, sensor in layout.flat.typed.sensors.items():
        if (at := _place(layout, sensor)) is None:
            continue
        thing = canvas.thing("sensor", name, at, (8 + 6 * len(name), 8))
        add(thing, "rect", "hit", x=-10, y=-10, width=20, height=20)
        if sensor.kind == "beam":
            add(thing, "path", "beam", d="M0 -10v20")
        for x in {"pulse": (0,), "axles": (-3.5, 3.5)}.get(sensor.kind, ()):
            add(thing, "circle", "head", cx=x, r=3.2)
        add(thing, "text", "name", name, x=-3, y=-14)


def _place(layout: Layout, sensor: PlanSensor) -> tuple[float, float] | None:
    flat = layout.flat
    side = flat.side.get((sensor.way, sensor.side))
    pieces = (s for s in layout.rails.segments if sensor.way in (flat.origin[n] for n in s.ways))
    joints = (node for s in pieces if (node := s.east if side == "east" else s.west).joint)
    return next(((node.x, node.y) for node in joints if node not in layout.rails.bends), None)
