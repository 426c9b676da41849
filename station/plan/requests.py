"""Reads which signals are asked for by trains or drivers, with no dispatcher."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, get_args

from station.plan.table import Table

Asker = Literal["approach", "button", "always"]
ASKERS: tuple[Asker, ...] = get_args(Asker)
_LEAST_LAPSE_MS = 1_000


@dataclass(frozen=True)
class Request:
    by: tuple[Asker, ...]
    to: tuple[str, ...] = ()  # where its routes may end, in order of preference; none: anywhere
    lapse_ms: int = 0  # how long its signal may stand unused while another train waits; 0: for ever


def read_requests(root: Table, signals: Collection[str], tracks: Collection[str]) -> dict[str, Request]:
    usual_ms = root.table("timing").duration_ms("lapse", 0, least=_LEAST_LAPSE_MS)
    found, ends = {}, dict.fromkeys((*tracks, *signals))
    for name in signals:
        table = root.table("signals").table(name)
        if isinstance(table.raw("request"), list):
            words = table.some_of("request", ASKERS, "kind of request")
        else:
            words = (table.one_of("request", ASKERS, "kind of request") or "",)
        to = table.some_of("to", ends, "track")
        lapse_ms = table.duration_ms("lapse", usual_ms, least=_LEAST_LAPSE_MS)
        for key in (key for key in ("request", "to") if table.raw(key) == []):
            table.error(key, "the list is empty", "Fill it, or remove this line.")
        if "request" not in table:
            for key in (key for key in ("to", "lapse") if key in table):
                table.error(key, "this is only for a signal that is asked for", 'Add request = "approach" or "button".')
        elif table.raw("automatic") is True:
            table.error("request", "an automatic signal clears by itself", "Remove request, or automatic.")
        elif by := tuple(asker for asker in ASKERS if asker in words):
            found[name] = Request(by, to, lapse_ms)
    return found
