"""`station run` as a process: signals, systemd, and safe outputs however it ends."""

import asyncio
import gc
import logging
import signal
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from station.link.mqtt.settings import MqttSettings
from station.service.journal import logging_to_stderr
from station.service.notify import Notifier
from station.service.service import Service
from station.stationfile import StationFile

log = logging.getLogger(__name__)


def run_real(file: StationFile, mqtt: MqttSettings, folder: Path) -> None:
    async def serve(notifier: Notifier) -> None:
        async with Service(file, mqtt, folder) as service:
            _announce([service], notifier)
            await service.run()

    _run_until_signalled(serve)


def run_mock(files: Sequence[StationFile], **options: Any) -> None:
    """The options are MockRailway's."""
    from station.service.mock import MockRailway

    async def serve(notifier: Notifier) -> None:
        mock = MockRailway(files, **options)
        mock.on_started.append(lambda: _announce(list(mock.services.values()), notifier))
        await mock.run()

    _run_until_signalled(serve)


def _announce(services: Sequence[Service], notifier: Notifier) -> None:
    gc.freeze()  # the plant and its circuits last as long as the process, so no scan need wait while they are searched
    for service in services:
        service.scan.on_scan.append(lambda events, changed: notifier.scanned())
        if service.mqtt.broker is None:
            log.info("%s: no broker is named, so work it with: station local", service.name)
        if left_s := service.il.state()["time_running"].get("start-up"):
            hint = " (--warm skips it)" * service.mock
            log.info("%s: start-up locking holds switches and signals for %d s%s", service.name, left_s, hint)
    notifier.send("READY=1")


def _run_until_signalled(serve: Callable[[Notifier], Coroutine[Any, Any, None]]) -> None:
    async def main() -> None:
        notifier = Notifier()
        serving = asyncio.create_task(serve(notifier))

        def stop() -> None:
            if not serving.cancelling():  # a second signal must not cut short making the outputs safe
                notifier.send("STOPPING=1")
                serving.cancel()

        # Before any pin is opened: without a handler, these end the process with its outputs as they stand.
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as nohup leaves it
                asyncio.get_running_loop().add_signal_handler(number, stop)
        with suppress(asyncio.CancelledError):
            await serving

    with logging_to_stderr():
        asyncio.run(main())
