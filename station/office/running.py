"""Runs a command's coroutine until it is told to stop, and lets it tidy up."""

import asyncio
import signal
from collections.abc import Coroutine
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def until_stopped(main: Coroutine[Any, Any, None]) -> None:
    async def guarded() -> None:
        task = asyncio.create_task(main)
        for number in STOP_SIGNALS:
            if signal.getsignal(number) is not signal.SIG_IGN or number is signal.SIGINT:  # nohup
                # Only the first counts: a second Ctrl-C must not cut the tidying short.
                asyncio.get_running_loop().add_signal_handler(number, lambda: task.cancelling() or task.cancel())
        await asyncio.wait([task])
        fault = None if task.cancelled() else task.exception()
        while isinstance(fault, ExceptionGroup):
            fault = fault.exceptions[0]
        if fault:
            raise fault

    asyncio.run(guarded())
