"""The `[jmri]` table: what JMRI calls each aspect."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from station.errors import WordingError
from station.plan.model import Plan
from station.plan.signalling.files import jmri_name, shipped
from station.plan.signalling.mast import Mast
from station.plan.signalling.system import DEFAULT
from station.plan.table import Table
from station.text import quoted


@dataclass(frozen=True)
class JmriSettings:
    renamed: Mapping[str, str] = field(default_factory=dict)  # by the station file

    def mast_type(self, mast: Mast) -> str:
        return mast.system.jmri_masts[mast.distant] or shipped(DEFAULT).jmri_masts[0]

    def aspects(self, mast: Mast) -> dict[str, str]:
        """JMRI's name for each that the state can give, the most restrictive first.

        JMRI throws an exception at a name that its mast does not have. So a system that it does not know is shown on
        the default system's mast, by the nearest meaning.
        """
        usual, found = shipped(DEFAULT).aspects, dict[str, str]()
        for aspect in (*(() if mast.distant else (mast.system.stop,)), mast.rest, *mast.aspects):
            own = aspect.jmri if mast.system.jmri_masts[mast.distant] else ""
            found.setdefault(
                aspect.called, self.renamed.get(aspect.called) or own or usual[mast.reads(aspect.called)].jmri
            )
        return found


def read_jmri(root: Table, plan: Plan | None) -> JmriSettings:
    table = root.table("jmri").table("aspects")
    systems = (shipped(DEFAULT), *(mast.system for mast in (plan.masts.values() if plan else ())))
    known = dict.fromkeys(aspect.called for system in systems for aspect in system.aspects.values())
    # Which aspects there are cannot be told from a faulty plan.
    names = {ours: table.convert(ours, jmri_name, "") for ours in (known if plan else table)}
    return JmriSettings({ours: name for ours, name in names.items() if name})


def parse_channel(text: str) -> str:
    """JMRI's channel, which it puts in front of every topic exactly as it is."""
    if not re.fullmatch(r"[A-Za-z0-9_./-]{0,128}", text):
        raise WordingError(f"{quoted(text)} is not a channel", 'Use letters, digits and _ . / -, like "/trains/".')
    return text
