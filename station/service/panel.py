"""The live panel of `station local`. It only shows and asks: closing it changes nothing at the station."""

import curses
import os
import textwrap
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from station.errors import UserError
from station.link.mqtt.facts import facts
from station.plan.signalling.files import stop_words
from station.recorder.wording import printable
from station.service.terminal import MAX_TEXT, NotRunning, ask, give

REFRESH_S = 0.2
_HELP = "Type a control, or: on, off, stop, help, explain NAME, relays NAME, quit"
_AT_REST = ("clear", "stop", "normal, free", "idle", "idle, gates up", "down")


def headline(status: dict[str, Any]) -> str:
    mode = "LOCAL CONTROL" if status["mode"] == "local" else "office control"
    parts = [status["name"] + " (mock)" * status["mock"], mode, "link up" if status["link"] else "no link"]
    parts += ["A.C. POWER OFF"] * (status.get("power") is False) + ["LATCHED SAFE"] * bool(status["breach"])
    return " | ".join(parts)


def indications(status: dict[str, Any], width: int) -> list[str]:
    """Alarms first, then a paragraph for each kind of thing. A star marks what is not at rest."""
    lines = [line for text in status["alarms"].values() for line in _wrap(f"ALARM: {text}", width)]
    lines += [f"time running: {name}, {left_s} s" for name, left_s in status["time_running"].items()]
    for signal, route in status["routes"].items():
        how = route["state"] + ", fleeted" * route["fleet"] + ", call-on" * route["call_on"]
        lines += _wrap(f"route {signal} ({how}): {' '.join(route['tracks'])}", width)
    if status["out_of_service"]:
        lines += _wrap(f"out of service: {' '.join(status['out_of_service'])}", width)
    groups: dict[str, list[str]] = {}
    for thing, words in facts(status).items():
        kind, _, name = thing.partition(" ")
        if kind not in ("mode", "alarm"):
            at_rest = words in stop_words() if kind == "signal" else words in _AT_REST
            groups.setdefault(kind, []).append(f"{' ' if at_rest else '*'}{name} {words}")
    for kind, cells in groups.items():
        cell = max(20, *map(len, cells)) + 2
        across = max(1, (width - 9) // cell)
        for start in range(0, len(cells), across):
            row = "".join(text.ljust(cell) for text in cells[start : start + across])
            lines.append(f"{kind * (start == 0):9}{row}".rstrip())
    return lines


def _wrap(text: str, width: int) -> list[str]:
    indent = " " * min(len(text) - len(text.lstrip()) + 2, width // 2)  # an explanation is a tree
    return textwrap.wrap(text, max(width, 20), subsequent_indent=indent, break_on_hyphens=False)


class Panel:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._typed, self._answer, self._top = "", "", 0
        self._page: tuple[str, str] | None = None  # the request whose answer is shown in place of the state
        self._headline, self._asked_s = "", 0.0
        self._status: dict[str, Any] | None = None
        self._lines: list[str] = []  # that answer, or the recent events

    def run(self) -> None:
        try:
            with suppress(KeyboardInterrupt):
                curses.wrapper(self._work)
        except curses.error as error:
            if os.isatty(0):
                raise UserError(f"this terminal cannot show the panel: {error}. Try TERM=vt100.") from None

    def _work(self, screen: "curses.window") -> None:
        screen.timeout(round(REFRESH_S * 1000))
        while os.isatty(0):  # no longer, once the line has dropped
            if time.monotonic() - self._asked_s >= REFRESH_S:
                self._refresh()
            self._draw(screen)
            if not self._press(screen.getch()):
                return

    def _refresh(self) -> None:
        try:
            answer = ask(self._folder, "status", timeout_s=1)
            self._status, self._lines = answer["status"], answer["recent"]
            self._headline = headline(answer["status"])
            if self._page:
                answer = ask(self._folder, *self._page, timeout_s=1)
                self._lines = answer.get("lines") or [answer["reason"]]
        except NotRunning as error:  # nothing is shown as it last was
            self._status, self._headline, self._lines = None, "NO ANSWER: state unknown", [str(error)]
        self._asked_s = time.monotonic()

    def _press(self, key: int) -> bool:
        """False to leave."""
        scrolls = {curses.KEY_UP: -1, curses.KEY_DOWN: 1, curses.KEY_PPAGE: -10, curses.KEY_NPAGE: 10}
        if key in (10, 13, curses.KEY_ENTER):
            words, self._typed = self._typed.split(), ""
            if [word.lower() for word in words] in (["quit"], ["exit"], ["q"]):
                return False
            self._enter(words)
        elif key in (8, 127, curses.KEY_BACKSPACE):
            self._typed = self._typed[:-1]
        elif key in (21, 27):  # Ctrl-U, Escape
            self._typed = ""
        elif key in scrolls:
            self._top = max(0, self._top + scrolls[key])
        elif 32 <= key < 127:
            self._typed = (self._typed + chr(key))[:MAX_TEXT]
        return key != 4  # Ctrl-D

    def _enter(self, words: list[str]) -> None:
        self._page, self._answer, self._top, self._asked_s = None, "", 0, 0.0
        verb, text = words[0].lower() if words else "status", " ".join(words)
        if verb in ("explain", "relays") and len(words) == 1:
            self._answer = "Name a signal, switch, track or relay to explain."
        elif verb in ("explain", "relays", "help"):
            self._page, self._answer = (verb, " ".join(words[1:])), "Enter goes back to the panel"
        elif verb != "status":
            try:
                answer = give(self._folder, text)
                self._answer = f"{text}: {'accepted' if answer['accepted'] else 'REFUSED: ' + answer['reason']}"
            except NotRunning as error:
                self._answer = str(error)

    def _draw(self, screen: "curses.window") -> None:
        height, width = screen.getmaxyx()
        foot = [*_wrap(self._answer, width - 1)[:4], _HELP, f"> {self._typed[-max(1, width - 4) :]}"]
        room = max(0, height - 1 - len(foot))
        if self._status is None or self._page:
            body = [part for line in self._lines for part in _wrap(line, width - 1)]
        else:
            body = indications(self._status, width - 1)
            if (spare := room - len(body) - 2) > 0:
                body += ["", *[part for line in self._lines for part in _wrap(line, width - 1)][-spare:]]
        self._top = min(self._top, max(0, len(body) - room))
        shown = body[self._top : self._top + room]
        if (below := len(body) - self._top - room) > 0 or self._top:
            foot[-2] = f"Up/Down scroll: {self._top} lines above, {max(0, below)} below"
        screen.erase()
        rows = [self._headline.ljust(width), *shown, *[""] * (room - len(shown)), *foot]
        for y, row in enumerate(rows[-height:]):
            style = curses.A_REVERSE if y == 0 else curses.A_BOLD if row.startswith("ALARM") else 0
            with suppress(curses.error, UnicodeError):  # a window that shrank meanwhile
                screen.addnstr(y, 0, printable(row), width - 1, style)
        screen.refresh()
