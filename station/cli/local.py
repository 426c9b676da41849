"""`station local`."""

import sys
from typing import Annotated

import typer

from station.cli.options import DataOption, split_station, station_folder
from station.errors import UserError


def local(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STATION] CONTROL", help="With no control, the live panel opens."),
    ] = None,
    data: DataOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the status, or the reply, as JSON.")] = False,
) -> None:
    """Work a station on this machine, with no broker.

    "on" takes control and "off" gives it back; "status" prints the state once, "explain NAME" says why, and
    "help" lists the controls. A mock station also takes field steps, such as "occupy 1T". Exits 1 if a control is
    refused, 2 if no station answers.
    """
    import json
    import shlex

    from station.recorder.wording import printable
    from station.service.panel import Panel, headline, indications
    from station.service.terminal import ask, give

    station, control = split_station(words or [], data)
    folder = station_folder(station, data)
    status = ask(folder, "status")["status"]
    if station is None and len(control) > 1 and control[0].lower() == status["name"].lower():
        control = control[1:]
    text = " ".join(control).strip()
    verb, _, name = text.partition(" ")
    if text.lower() == "help" or verb.lower() == "explain":
        if verb.lower() == "explain" and not name:
            raise UserError("explain needs the name of a signal, switch, track or relay. Try: explain 2R")
        # A program that asks for JSON has always been given the relays.
        answer = ask(folder, "relays" if as_json and name else verb.lower(), name.strip())
        if not answer["accepted"]:
            raise UserError(answer["reason"])
        print(json.dumps(answer) if as_json else "\n".join(answer["lines"]))
        return
    if text.lower() not in ("", "status"):
        answer = give(folder, text)
        said = "accepted" if answer["accepted"] else f"refused: {printable(answer['reason'])}"
        print(json.dumps(answer) if as_json else said)
        raise typer.Exit(0 if answer["accepted"] else 1)
    if as_json:
        print(json.dumps(status))
    elif text or not (sys.stdin.isatty() and sys.stdout.isatty()):
        print(*map(printable, [headline(status), *indications(status, 100)]), sep="\n")
    else:
        Panel(folder).run()
        if not sys.stdout.isatty():  # the terminal has dropped, and there is nobody to tell
            return
        try:
            if ask(folder, "status", timeout_s=1)["status"]["mode"] == "local":
                which = shlex.join(["--data", str(folder)] if data else [status["name"]])
                print(f"{status['name']} is still in local control. To give it back: station local {which} off")
        except UserError as error:
            print(error)
