"""The terminal's end of the local socket. It blocks, and needs no broker, network or station file."""

import json
import socket
from pathlib import Path
from typing import Any

from station.errors import UserError
from station.service.folder import SOCKET_NAME, socket_address

ANSWER_S = 5.0
MAX_TEXT = 500
MAX_ANSWER_BYTES = 8_000_000


class NotRunning(UserError):
    """Nothing answers on the socket."""


def give(folder: Path, control: str) -> dict[str, Any]:
    return ask(folder, "control", f"local {control}" if control.lower() in ("on", "off") else control)


def ask(folder: Path, do: str, text: str = "", timeout_s: float = ANSWER_S) -> dict[str, Any]:
    """`do` is status, control, explain, relays or help. The answer has `accepted` and `reason`."""
    if len(text) > MAX_TEXT:
        return {"accepted": False, "reason": f"that is over the limit of {MAX_TEXT} characters"}
    path = folder / SOCKET_NAME
    try:
        with socket.socket(socket.AF_UNIX) as line:
            line.settimeout(timeout_s)
            with socket_address(path) as address:
                line.connect(address)
            line.sendall(json.dumps({"format": 1, "do": do, "text": text}).encode() + b"\n")
            with line.makefile("rb") as answers:
                answer: dict[str, Any] = json.loads(answers.readline(MAX_ANSWER_BYTES))
    except PermissionError:
        raise UserError(f"you may not use {path}. Use sudo, or join the group that owns it.") from None
    except (TimeoutError, BlockingIOError):
        doubt = " Look at its status before you give the control again." * (do == "control")
        raise NotRunning(f"the station at {path} did not answer in {timeout_s:g} s. It may be frozen.{doubt}") from None
    except (OSError, ValueError):
        raise NotRunning(f"no station answers at {path}. Start it with station run.") from None
    if do == "status" and not answer["accepted"]:
        raise NotRunning(answer["reason"])
    return answer
