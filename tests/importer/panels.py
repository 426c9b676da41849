"""Writes JMRI panels for the tests, as JMRI would store them."""

import random
from xml.sax.saxutils import escape, quoteattr

_ENDS = {"layoutturnout": "TURNOUT", "layoutSlip": "SLIP", "levelxing": "LEVEL_XING"}
_NUMBERS = {"TURNOUT": 2, "LEVEL_XING": 6, "SLIP": 21}
_TYPES = {"ANCHOR": 1, "END_BUMPER": 2, "EDGE_CONNECTOR": 3, "RH_TURNOUT": 1, "DOUBLE_XOVER": 4, "RH_XOVER": 5}
_TYPES |= {"LH_XOVER": 6, "SINGLE_SLIP": 7, "DOUBLE_SLIP": 8}


def element(tag, inside="", **keys):
    return f"<{tag}{''.join(f' {key}={quoteattr(str(text))}' for key, text in keys.items())}>{inside}</{tag}>"


def bean(tag, system_name, name="", inside="", **keys):
    return element(
        tag, f"<systemName>{escape(system_name)}</systemName><userName>{escape(name)}</userName>{inside}", **keys
    )


class Panel:
    """An `old` one has numbers for its types."""

    def __init__(self, name="Layout", old=False):
        self.name, self.old, self.parts, self.tags, self.tables = name, old, [], {}, []

    def _add(self, tag, ident, inside="", **keys):
        self.tags[ident] = tag
        self.parts.append(
            element(tag, inside, ident=ident, **{k: _TYPES.get(v, v) if self.old else v for k, v in keys.items()})
        )

    def point(self, ident, x, y=0, kind="ANCHOR", **keys):
        self._add("positionablepoint", ident, type=kind, x=x, y=y, **keys)

    def turnout(self, ident, x, y=0, facing=1, inside="", kind="RH_TURNOUT", **keys):
        """Its toe is to the left, unless it is `facing` -1."""
        far = x + 20 * facing
        self._add(
            "layoutturnout",
            ident,
            inside,
            type=kind,
            xcen=x,
            ycen=y,
            xb=far,
            yb=y - 10 * ("X" in kind),
            xc=far,
            yc=y + 10,
            **keys,
        )

    def slip(self, ident, x, kind="DOUBLE_SLIP", inside="", **keys):
        self._add("layoutSlip", ident, inside, slipType=kind, xcen=x, ycen=0, xa=x - 20, ya=0, xb=x - 20, yb=10, **keys)

    def diamond(self, ident, x, **keys):
        self._add("levelxing", ident, xcen=x, ycen=0, xa=x - 20, ya=0, xb=x - 20, yb=10, **keys)

    def line(self, one, other, block=""):
        """From such as `A1` or `TO1.B`."""
        keys = {}
        for number, end in enumerate((one, other), 1):
            ident, _, letter = end.partition(".")
            kind = _ENDS.get(self.tags.get(ident))
            old, new = (_NUMBERS[kind] + "ABCD".index(letter), f"{kind}_{letter}") if kind else (1, "POS_POINT")
            keys |= {f"connect{number}name": ident, f"type{number}": old if self.old else new}
        self.parts.append(element("tracksegment", ident=f"T{len(self.parts)}", blockname=block, **keys))

    def table(self, tag, *rows, system="internal"):
        self.tables.append(element(tag, "".join(rows), **{"class": f"jmri.jmrix.{system}.configurexml.Manager"}))

    def sensed(self, **sensors):
        self.table("layoutblocks", *(bean("layoutblock", f"ILB{n}", n, occupancysensor=s) for n, s in sensors.items()))

    def xml(self, *others):
        panels = (element("LayoutEditor", "".join(each.parts), name=each.name) for each in (self, *others))
        return element("layout-config", "".join([*self.tables, *panels]))


def tangle(seed, size=5):
    """Track joined at random, in blocks chosen at random, with names that are shared, odd or missing."""
    rng, panel, ports = random.Random(seed), Panel(old=seed % 2), []
    names = ["", "", "Güter", "A", "a", "AR", "7", "駅", "St Mary's", "panel"][: rng.randint(1, 10)]
    panel.sensed(**{name: "IS1" for name in names if name and rng.random() < 0.7})

    def maybe(key, share=0.15):
        return {key: rng.choice(names)} if rng.random() < share else {}

    for n in range(rng.randint(1, size)):
        x, kind, block = rng.randrange(600), rng.randrange(7), rng.choice(names)
        if kind < 4:
            keys = maybe("turnoutname", 0.4) | maybe("signala1name") | maybe("signalc1name") | maybe("blockcname")
            form = rng.choice(["DOUBLE_XOVER", "RH_XOVER", "LH_XOVER"]) if kind == 3 else "RH_TURNOUT"
            panel.turnout(
                f"P{n}", x, facing=rng.choice((1, -1)), kind=form, blockname=block, continuing=rng.choice("224"), **keys
            )
        elif kind == 4:
            panel.slip(f"P{n}", x, rng.choice(["SINGLE_SLIP", "DOUBLE_SLIP"]), blockname=block, **maybe("turnout", 0.4))
        elif kind == 5:
            panel.diamond(f"P{n}", x, blocknameac=block, blocknamebd=rng.choice(names))
        ports += [f"P{n}.{letter}" for letter in ("ABC" if kind < 3 else "ABCD" if kind < 6 else "")]
    for n in range(rng.randint(2, 2 * size)):
        kind = rng.choice(["ANCHOR", "ANCHOR", "END_BUMPER", "EDGE_CONNECTOR"])
        panel.point(
            f"A{n}",
            rng.randrange(600),
            rng.randrange(99),
            kind,
            **maybe("eastboundsignal"),
            **maybe("westboundsignalmast"),
        )
        ports += [f"A{n}"] * (1 + (kind == "ANCHOR"))
    rng.shuffle(ports)
    for one, other in zip(ports[::2], ports[1::2], strict=False):
        panel.line(one, other, rng.choice(names))
    return panel
