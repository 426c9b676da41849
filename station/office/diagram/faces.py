"""A signal as its driver sees it. It is drawn at rest, and the page then sets `data-lit` on each lamp and arm."""

from xml.etree.ElementTree import Element

from station.office.diagram.canvas import add
from station.plant.published.faces import Face

HEIGHT, WIDTH = 38, 24  # the room between two tracks
SHARED_HEIGHT = 20  # if another signal stands in it too
_LARGEST_LENS = 9.5
_SWING = 9  # room for an arm to rise in
_PLATE_GAP = 1.15  # lenses that are further apart than this, down the post, have plates of their own
_FEATHERS = {"1": (-6, -6), "2": (-8, 0), "3": (-6, 6), "4": (6, -6), "5": (8, 0), "6": (6, 6)}
_COLOURS = ("green", "yellow", "red", "lunar")


def draw_face(thing: Element, face: Face, sign: int, height: float) -> None:
    """`sign` is 1 if it stands below its track, and -1 if above."""
    fitted = [(x, y) for lamp, _, x, y in face.lenses if lamp not in face.optional] or [(0, 0)]
    xs, ys = [x for x, _ in fitted], [y for _, y in fitted]
    across, down = max(xs) - min(xs) + 1, max(ys) - min(ys) + 1
    pitch = min(_LARGEST_LENS, WIDTH / across, height / down)
    middle_y = sign * max(0.0, down * pitch / 2 - 9)  # it grows away from the track
    top = middle_y - down * pitch / 2 + (_SWING * sign if face.arms else 0)
    x0, y0 = (min(xs) + max(xs)) / 2, min(ys) - 0.5
    lenses = [
        (lamp, colour if colour in _COLOURS else "white", (x - x0) * pitch, top + (y - y0) * pitch)
        for lamp, colour, x, y in face.lenses
    ]
    group = add(thing, "g", "face")
    if face.arms:
        add(group, "path", "post", d=f"M7 {top:.1f}v{down * pitch + 14:.1f}")
    else:
        add(group, "path", "post", d=f"M0 {top:.1f}v{down * pitch:.1f}")
    lights = sorted({(y, x) for lamp, _, x, y in lenses if lamp not in (*face.arms, *face.optional)})
    for plate in _plates(lights, pitch):
        (ys, xs), edge = map(list, zip(*plate, strict=True)), pitch / 2 + 1
        width, depth = max(xs) - min(xs) + 2 * edge, max(ys) - min(ys) + 2 * edge
        corner = min(width, depth) / 2 if len(plate) > 5 else edge  # a position light has a round one
        add(group, "rect", "plate", x=min(xs) - edge, y=min(ys) - edge, width=width, height=depth, rx=corner)
    for y, x in lights:
        add(group, "circle", "lens", cx=x, cy=y, r=pitch * 0.36)
    for lamp, colour, x, y in lenses:
        if lamp in face.arms:
            part = _arm(add(group, "g", transform=f"translate(7 {y:.1f})"), colour, face.distant)
        else:
            part = add(group, "circle", f"light {colour}", cx=x, cy=y, r=pitch * 0.44)
        part.set("data-lamp", lamp)
        if lamp in face.optional:
            part.set("data-optional", "")
        if lamp in face.aspects[0].steady:
            part.set("data-rest", "")
    for lamp in face.indicators:
        kind, _, label = lamp.partition("-")
        if kind == "junction" and label in _FEATHERS:
            dx, dy = _FEATHERS[label]
            start = (pitch / 2 + 1) * (1 if dx > 0 else -1)
            add(group, "path", "feather", d=f"M{start:.1f} {top + 3:.1f}l{dx} {dy}", data_lamp=lamp)
        else:
            add(group, "text", "theatre", label[:3], x=-17 * sign, y=14 * sign, data_lamp=lamp)


def _plates(lights: list[tuple[float, float]], pitch: float) -> list[list[tuple[float, float]]]:
    plates: list[list[tuple[float, float]]] = []
    for light in lights:
        if not plates or light[0] - plates[-1][-1][0] > _PLATE_GAP * pitch:
            plates.append([])
        plates[-1].append(light)
    return plates


def _arm(pivot: Element, colour: str, fishtail: bool) -> Element:
    """It points to the left of its post, and rises when it is pulled off."""
    arm, length = add(pivot, "g", f"arm {colour}"), 11 if colour == "white" else 17
    add(arm, "path", "blade", d=f"M2 -2.5H{-length}l{3 * fishtail} 2.5l{-3 * fishtail} 2.5H2z")
    add(arm, "path", "stripe", d=f"M{4 - length} -2.5l{3 * fishtail} 2.5l{-3 * fishtail} 2.5")
    return arm
