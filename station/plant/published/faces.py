"""How each signal looks, as its station publishes it. So an office needs no copy of any signal system."""

from typing import Annotated

from msgspec import Meta, Struct

from station.plan.model import Plan
from station.plan.signalling.heads import COLOURS
from station.plan.signalling.mast import Mast
from station.plan.signalling.system import Lens

Word = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9_-]{1,80}\Z")]
Offset = Annotated[float, Meta(ge=-1000, le=1000)]
Words = Annotated[list[Word], Meta(max_length=256)]
_UNITS = ("top", "upper", "middle", "bottom", "lower")
_UNIT_PITCH = 1.4


class Shown(Struct, omit_defaults=True):
    name: Word
    called: Word  # in the state
    reads: Word  # in the words that every system shares
    steady: Words = []
    flashing: Words = []


class Face(Struct, omit_defaults=True):
    aspects: Annotated[list[Shown], Meta(min_length=1, max_length=256)]  # the most restrictive first
    # Each lamp, its colour, and a place where it is seen from the cab, in lens widths across and down.
    lenses: Annotated[list[tuple[Word, Word, Offset, Offset]], Meta(max_length=1024)] = []
    arms: Words = []
    optional: Words = []  # they may not be fitted, so they are drawn only while they are lit
    indicators: Words = []
    distant: bool = False


def faces(plan: Plan) -> dict[str, Face]:
    """A signal of which the file says nothing has none, and is drawn as a plain symbol."""
    masts = (mast for mast in plan.masts.values() if mast.chosen or mast.distant or mast.indicators)
    return {mast.name: _face(mast) for mast in masts}


def _face(mast: Mast) -> Face:
    aspects = []
    for name, lamps in mast.lamps.items():
        called = mast.system.aspects[name].called
        steady, flashing = ([lamp.name for lamp in lamps if lamp.flashing == each] for each in (False, True))
        aspects.append(Shown(name, called, mast.reads(called), steady, flashing))
    head = mast.head
    look = _stacked([lamp for lamp in mast.lamp_names if lamp not in head.look], mast) | head.look
    lenses = [(lamp, *lens) for lamp in mast.lamp_names for lens in look[lamp]]
    return Face(aspects, lenses, [*head.arms], [*head.optional], [*mast.indicators], mast.distant)


def _stacked(lamps: list[str], mast: Mast) -> dict[str, tuple[Lens, ...]]:
    """From their names: top-red and top-green share one lens, and the others stand in a column with green above red."""

    def colour(lamp: str) -> str:
        return next((each for each in COLOURS if each in lamp), "red" if lamp in mast.head.arms else "white")

    units = [unit for unit in _UNITS if any(lamp.startswith(f"{unit}-") for lamp in lamps)]
    y = max((lens.y + _UNIT_PITCH for lenses in mast.head.look.values() for lens in lenses), default=0.0)
    found: dict[str, tuple[Lens, ...]] = {}
    for unit in units:
        found |= {lamp: (Lens(colour(lamp), 0, y),) for lamp in lamps if lamp.startswith(f"{unit}-")}
        y += _UNIT_PITCH
    for lamp in sorted((lamp for lamp in lamps if lamp not in found), key=lambda lamp: COLOURS.index(colour(lamp))):
        found[lamp] = (Lens(colour(lamp), 0, y),)
        y += _UNIT_PITCH if lamp in mast.head.arms else 1
    return found
