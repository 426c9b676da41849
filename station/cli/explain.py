"""`station explain`."""

from typing import Annotated

import typer

from station.cli.options import DataOption, station_folder
from station.errors import UserError


def explain(
    words: Annotated[list[str], typer.Argument(metavar="[STATION] NAME", help="A signal, switch, track or relay.")],
    data: DataOption = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="MOMENT", help='From the record: "14:05:30", "10 min ago", or a step number.'),
    ] = None,
    relays: Annotated[bool, typer.Option("--relays", help="Follow the relays, down to the inputs.")] = False,
) -> None:
    """Say why something is as it is, and what to do about it: now, or at a recorded moment."""
    if len(words) > 2:
        raise UserError("explain takes one name, after the station's if there are several. Try: explain 2R")
    folder, name = station_folder(words[0] if len(words) == 2 else None, data), words[-1]
    if at is None:
        from station.service.terminal import NotRunning, ask

        try:
            answer = ask(folder, "relays" if relays else "explain", name)
        except NotRunning as error:
            raise UserError(f"{error} For how it last stood, add --at now.") from None
        if not answer["accepted"]:
            raise UserError(answer["reason"])
        print(*answer["lines"], sep="\n")
        return

    from station.recorder.moments import Moments
    from station.recorder.reader import Record
    from station.recorder.replay import Replay
    from station.recorder.wording import shown

    record = Record(folder)
    then = Replay(record).at(Moments(record).step(at))
    lines = then.room.explain(name, brief=not relays)
    print(f"{then.room.schematic.station} after step {then.number}, {shown(then.step.wall_ms)}:", *lines, sep="\n")
