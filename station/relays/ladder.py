"""Draws relays as a signal engineer's straight-line diagram: battery, contacts, coil and return."""

from collections.abc import Callable, Sequence
from html import escape
from typing import NamedTuple

from station.relays.expr import FALSE, Contact, Expr, Parallel, Series, parts_of
from station.relays.network import Relay

_LETTER = 6.7  # the width of one, in the 11 px monospace that labels use
_ROW = 46
_MARGIN = 60
_WRAP = 1100  # a longer circuit is carried on below
_STYLE = (
    "path,rect{fill:none;stroke:#111;stroke-width:1.3}.point{fill:#111}.paper{fill:#fff;stroke:none}"
    "text{font:11px monospace;fill:#111}.name{text-anchor:middle}.title{font:bold 16px sans-serif}"
    ".about{font:italic 12px sans-serif;fill:#555}"
)


class _Piece(NamedTuple):
    """Current comes in at (0, 0) and goes out at (width, 0). Parallel paths hang below."""

    width: float
    rows: int
    svg: str


def _at(x: float, y: float, piece: _Piece) -> str:
    return f'<g transform="translate({x:g} {y:g})">{piece.svg}</g>'


def _text(x: float, y: float, words: str, kind: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" class="{kind}">{escape(words)}</text>'


def _contact(label: str, front: bool, made: bool) -> _Piece:
    """The armature rests on its point while the contact is made. A front point is above it, and a back point below."""
    width = max(60, round(len(label) * _LETTER) + 18)
    middle, side = width / 2, -1 if front else 1
    wire = f"M0 0H{middle - 14:g}l26 {0 if made else -9 * side}M{middle + 10:g} {8 * side}h8V0H{width}"
    point = f'<path class="point" d="M{middle + 10:g} {side}l-3.5 {7 * side}h7z"/>'
    return _Piece(width, 1, f'<path d="{wire}"/>{point}{_text(middle, -15, label, "name")}')


def _coil(relay: Relay, timing: str) -> _Piece:
    width = max(90, round(max(len(relay.name), len(timing)) * _LETTER) + 24)
    middle = width / 2
    box = f'<path d="M0 0H{middle - 16:g}m32 0H{width}"/><rect x="{middle - 16:g}" y="-9" width="32" height="18"/>'
    slow = f'<rect class="point" x="{middle - 16:g}" y="5" width="32" height="4"/>' * bool(timing)
    labels = _text(middle, -15, relay.name, "name") + _text(middle, 22, timing, "name") + _text(width + 4, 4, "N")
    return _Piece(width + 14, 1, box + slow + labels)


def _in_series(pieces: Sequence[_Piece]) -> _Piece:
    x, drawn = 0.0, []
    for piece in pieces:
        drawn.append(_at(x, 0, piece))
        x += piece.width
    return _Piece(x, max(piece.rows for piece in pieces), "".join(drawn))


def _in_parallel(pieces: Sequence[_Piece]) -> _Piece:
    width, rows, y, drawn = max(piece.width for piece in pieces) + 16, 0, 0, []
    for piece in pieces:
        y = rows * _ROW
        drawn += [_at(8, y, piece), f'<path d="M{8 + piece.width:g} {y}H{width - 8:g}"/>']
        rows += piece.rows
    drawn.append(f'<path d="M0 0h8V{y}M{width:g} 0h-8V{y}"/>')
    return _Piece(width, rows, "".join(drawn))


def _circuit(circuit: Expr, is_up: Callable[[str], bool]) -> _Piece:
    if isinstance(circuit, Contact):
        label = circuit.name + "*" * circuit.late
        return _contact(label, circuit.front, is_up(circuit.name) == circuit.front)
    if not (parts := parts_of(circuit)):
        return _Piece(60, 1, '<path d="M0 0H20m20 0H60"/>' if circuit == FALSE else '<path d="M0 0H60"/>')
    pieces = [_circuit(part, is_up) for part in parts]
    return _in_parallel(pieces) if isinstance(circuit, Parallel) else _in_series(pieces)


def _rung(relay: Relay, timing: str, is_up: Callable[[str], bool]) -> _Piece:
    parts = relay.coil.parts if isinstance(relay.coil, Series) and relay.coil.parts else (relay.coil,)
    lines: list[list[_Piece]] = [[]]
    for piece in [*(_circuit(part, is_up) for part in parts), _coil(relay, timing)]:
        if lines[-1] and sum(each.width for each in lines[-1]) + piece.width > _WRAP:
            lines.append([])
        lines[-1].append(piece)
    rows, width, drawn = 0, 0.0, [_text(-14, 4, "B")]
    for line in map(_in_series, lines[:-1]):
        y, turn = rows * _ROW, (rows + line.rows) * _ROW - 30
        drawn += [_at(0, y, line), f'<path d="M{line.width:g} {y}h8V{turn}H-8v30h8"/>']
        rows, width = rows + line.rows, max(width, line.width + 8)
    last = _in_series(lines[-1])
    return _Piece(max(width, last.width), rows + last.rows, "".join([*drawn, _at(0, rows * _ROW, last)]))


def ladder(title: str, relays: Sequence[Relay], is_up: Callable[[str], bool], timing: Callable[[Relay], str]) -> str:
    """One page in SVG. Each contact is drawn as `is_up` has its relay."""
    key = [
        _contact(f"{kind} contact, {'made' if made else 'open'}", kind == "front", made)
        for kind in ("front", "back")
        for made in (True, False)
    ]
    notes = (
        "Contacts are drawn as they stand with no train near. B is the battery, and N its return.",
        "A front contact is made while its relay is up, and a back contact while it is down.",
        "A contact marked * follows its relay one scan late, which is how a relay sticks.",
    )
    drawn = [_text(_MARGIN - 14, 34, title, "title"), _at(_MARGIN, 76, _in_series(key))]
    drawn += [_text(_MARGIN - 14, 108 + 17 * number, note, "about") for number, note in enumerate(notes)]
    y, width = 186.0, 800.0
    for relay in relays:
        rung = _rung(relay, timing(relay), is_up)
        about = f"{relay.name}: {relay.about}" if relay.about else relay.name
        drawn += [_text(_MARGIN - 14, y, about, "about"), _at(_MARGIN, y + 36, rung)]
        y, width = y + rung.rows * _ROW + 40, max(width, rung.width)
    size = f'width="{width + 2 * _MARGIN:g}" height="{y:g}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width + 2 * _MARGIN:g} {y:g}" role="img">'
    paper = f'<title>{escape(title)}</title><style>{_STYLE}</style><rect class="paper" {size}/>'
    return "\n".join([head, paper, *drawn, "</svg>\n"])
