"""One control for every station at once, as All stop is."""

import asyncio

from station.link.mqtt.client import NotKnown
from station.office.desk import Desk
from station.office.lining import Refused


async def control_everywhere(desk: Desk, text: str, user: str) -> None:
    """No station waits for another. Raises NotKnown or Refused, naming each that may not have obeyed."""
    names = [post.plan.name for post in desk.posts.values()]
    if not names:
        raise Refused("no station has been heard from")
    # Shielded, so that a stop is not called off half sent because its browser has gone.
    sent = asyncio.gather(*(desk.control(name, text, user) for name in names), return_exceptions=True)
    faults = {name: fault for name, fault in zip(names, await asyncio.shield(sent), strict=True) if fault}
    for fault in faults.values():
        if not isinstance(fault, Refused | NotKnown):
            raise fault
    silent = [name for name, fault in faults.items() if isinstance(fault, NotKnown)]
    words = [f"No answer came from {', '.join(silent)}."] * bool(silent)
    words += [f"At {name}: {str(fault).rstrip('.')}." for name, fault in faults.items() if name not in silent]
    if faults:
        others = " Every other station has obeyed." * (len(faults) < len(names))
        raise (NotKnown if silent else Refused)(" ".join(words) + others)
