"""`station commission`: the test panel, for checking the wiring with the service stopped."""

import os
import select
import signal
import sys
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from station.cli.options import BrokerOption, SecretsOption

_LONGEST_LINE = 1000


def commission(
    file: Annotated[Path, typer.Argument(help="A station file.")],
    log: Annotated[
        Path | None, typer.Option(metavar="OUT", help="The log to add to. [default: NAME-commissioning.log]")
    ] = None,
    mock: Annotated[bool, typer.Option("--mock", help="Practise on mock pins.")] = False,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The service's data folder, if it is not the usual one.")
    ] = None,
    broker: BrokerOption = None,
    secrets: SecretsOption = None,
) -> None:
    """Watch the inputs, test the tracks, work outputs, set servos, and log ground tests. Stop the service first."""
    from station.errors import UserError
    from station.hardware.commission.panel import HELP, Panel
    from station.hardware.load import load_wiring
    from station.hardware.pins import Pins
    from station.service.kept import forget_positions
    from station.text import tidy

    wiring = load_wiring(file, broker, secrets)
    if not wiring.wires and not mock:
        raise UserError(f"{file} has no wiring. `station wiring FILE --assign` finds free pins.")
    path = log or Path(f"{wiring.station}-commissioning.log")
    if path.exists() and path.samefile(file):
        raise UserError(f"{path} is the station file. Give --log another name.")
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT):
        signal.signal(number, lambda *_: sys.exit(0))  # by way of closing the pins
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # Ctrl-Z would leave an output on

    # Half-finished wiring is welcome here. Edges need not wake a loop that looks every 50 ms.
    with closing(Pins(wiring, lambda: None, mock)) as pins, path.open("a", encoding="utf-8") as out:

        def write(text: str) -> None:
            print(time.strftime("%Y-%m-%d %H:%M:%S"), text, file=out, flush=True)

        panel = Panel(pins, lambda text: print(text, flush=True), write)
        if wiring.receipts and not mock:
            panel.before_points_move = lambda: forget_positions(wiring.station, data)
        write(f"test panel for {wiring.station}{', on mock pins' * mock}")
        print(f"Test panel for {wiring.station}, logged to {path}.\n\n{HELP}\n")
        typed = b""
        try:
            while not panel.done:
                panel.scan(now_ms := time.monotonic_ns() // 1_000_000)
                if b"\n" in typed:
                    line, _, typed = typed.partition(b"\n")
                    panel.typed(now_ms, tidy(line.decode(errors="replace")))
                elif select.select([0], [], [], (pins.next_due_ms(now_ms) - now_ms) / 1000)[0]:
                    if not (more := os.read(0, _LONGEST_LINE)):
                        break
                    typed = typed[:_LONGEST_LINE] + more
        finally:
            with suppress(OSError):
                panel.close(time.monotonic_ns() // 1_000_000)
