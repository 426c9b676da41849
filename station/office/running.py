"""Runs a command's coroutine until it is told to stop, and lets it tidy up."""

import asyncio
import os
import signal
import sys
import threading
import webbrowser
from collections.abc import Coroutine
from typing import Any

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
PATIENCE_S = 10.0  # for tidying, after which whatever is stuck is cancelled


def until_stopped(main: Coroutine[Any, Any, None]) -> None:
    async def guarded() -> None:
        loop, task = asyncio.get_running_loop(), asyncio.create_task(main)

        def stop() -> None:
            if not task.cancelling():  # a second Ctrl-C must not cut the tidying short
                task.cancel()
                loop.call_later(PATIENCE_S, insist)

        def insist() -> None:
            for other in asyncio.all_tasks() - {waiting}:
                other.cancel()
            loop.call_later(PATIENCE_S, insist)

        waiting = asyncio.current_task()
        for number in STOP_SIGNALS:
            if number is signal.SIGINT or signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                loop.add_signal_handler(number, stop)
        await asyncio.wait([task])
        fault = None if task.cancelled() else task.exception()
        while isinstance(fault, ExceptionGroup):
            fault = fault.exceptions[0]
        if fault:
            raise fault

    asyncio.run(guarded())


def open_page(address: str) -> None:
    # With no desktop, a text browser would take over the terminal.
    if sys.platform == "darwin" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & os.environ.keys():
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
