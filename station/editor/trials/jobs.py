"""Starts a worker, passes on its news, and ends it as soon as nobody is listening."""

import asyncio
import json
import os
import signal
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path

import station
from station.editor.trials import worker

_LONGEST_LINE = 2**28  # a counterexample's frames come in one


async def run_trial(trial: str, text: str, file: str, tell: Callable[[str], Awaitable[None]]) -> None:
    """Cancel it to stop the work."""
    # With -P, a file in the user's folder cannot stand in for a module.
    paths = [str(Path(station.__file__).parents[1]), *filter(None, [os.environ.get("PYTHONPATH")])]
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-P", "-m", worker.__name__, trial, file),
        stdin=asyncio.subprocess.PIPE,
        stdout=asyncio.subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
        limit=_LONGEST_LINE,
        start_new_session=True,  # a large proof forks, and all of it must end together
    )
    try:
        if process.stdin and process.stdout:
            process.stdin.write(text.encode())
            process.stdin.close()
            async for line in process.stdout:
                await tell(line.decode())
        if await process.wait():
            await tell(json.dumps({"refused": "It stopped before it had an answer. The terminal may say why."}))
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            await process.wait()
