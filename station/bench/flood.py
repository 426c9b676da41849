"""A runaway client, as a process of its own: `python -m station.bench.flood PORT STATION PER_S SECONDS`.

Its tokens are good, so as many of its controls reach the interlocking as the station allows. Loopback only.
"""

import asyncio
import sys
import time

from station.link.mqtt.client import Remote
from station.link.mqtt.messages import ControlRequest, encode
from station.link.mqtt.settings import Broker, MqttSettings

_CONTROLS = ("clear 2R", "throw 1 reverse", "junk", "cancel nothing")
_PAUSE_S = 0.01


async def flood(port: int, station: str, per_s: int, seconds: int) -> None:
    """Prints the rate that it has kept up, each second, since a busy machine may hold it back."""
    settings = MqttSettings(Broker("127.0.0.1", port))
    async with Remote(settings, station).running() as remote:
        await remote.reach(station)
        sent, told_s, started_s = 0, 0.0, time.monotonic()
        while (elapsed_s := time.monotonic() - started_s) < seconds:
            token = (remote.state(station) or {}).get("token")
            while sent < elapsed_s * per_s:
                control = ControlRequest(str(sent), _CONTROLS[sent % len(_CONTROLS)], token)
                if not remote.connection.publish(settings.topic(station, "control"), encode(control)):
                    break
                sent += 1
            await remote.connection.flush(1)
            if elapsed_s >= told_s + 1:
                told_s = elapsed_s
                print(round(sent / elapsed_s), flush=True)
            await asyncio.sleep(_PAUSE_S)


if __name__ == "__main__":
    asyncio.run(flood(int(sys.argv[1]), sys.argv[2], int(sys.argv[3]), int(sys.argv[4])))
