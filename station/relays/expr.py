"""Contacts in series and parallel.

`a & b` is series, `a | b` is parallel and `~a` is a back contact. `was(name)` is a contact that
follows its relay one scan late, which is how a derived circuit sticks or sees a change.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass


class Expr:
    __slots__ = ()

    def __and__(self, other: "Expr") -> "Expr":
        return self if other is TRUE else all_of((self, other))

    def __or__(self, other: "Expr") -> "Expr":
        return self if other is FALSE else any_of((self, other))

    def __invert__(self) -> "Expr":
        raise NotImplementedError

    def __bool__(self) -> bool:
        raise TypeError("join contacts with &, | and ~")


@dataclass(frozen=True, slots=True)
class Contact(Expr):
    name: str
    front: bool = True  # closed while the relay is up
    late: bool = False  # as the relay stood at the end of the last scan

    def __invert__(self) -> "Contact":
        return Contact(self.name, not self.front, self.late)

    def __str__(self) -> str:
        return ("" if self.front else "not ") + ("was " if self.late else "") + self.name


@dataclass(frozen=True, slots=True)
class Series(Expr):
    parts: tuple[Expr, ...]

    def __invert__(self) -> Expr:
        return any_of(~part for part in self.parts)

    def __str__(self) -> str:
        return " and ".join(f"({p})" if isinstance(p, Parallel) else str(p) for p in self.parts) or "true"


@dataclass(frozen=True, slots=True)
class Parallel(Expr):
    parts: tuple[Expr, ...]

    def __invert__(self) -> Expr:
        return all_of(~part for part in self.parts)

    def __str__(self) -> str:
        return " or ".join(map(str, self.parts)) or "false"


_JOINED = (Series, Parallel)
TRUE: Expr = Series(())
FALSE: Expr = Parallel(())


def up(name: str) -> Contact:
    return Contact(name)


def was(name: str) -> Contact:
    return Contact(name, late=True)


def late(contact: Contact) -> Contact:
    """The same contact, one scan late."""
    return Contact(contact.name, contact.front, late=True)


def all_of(parts: Iterable[Expr]) -> Expr:
    return _join(parts, Series, FALSE)


def any_of(parts: Iterable[Expr]) -> Expr:
    return _join(parts, Parallel, TRUE)


def _join(parts: Iterable[Expr], kind: type[Series] | type[Parallel], decisive: Expr) -> Expr:
    flat: list[Expr] = []
    for part in parts:
        if isinstance(part, Contact):  # by far the commonest, so it is asked first
            flat.append(part)
        elif isinstance(part, kind):
            flat += part.parts
        elif parts_of(part):
            flat.append(part)
        else:
            return decisive
    if len(flat) > 1:
        return kind(tuple(flat))
    return flat[0] if flat else TRUE if kind is Series else FALSE


def parts_of(expr: Expr) -> tuple[Expr, ...]:
    return expr.parts if isinstance(expr, _JOINED) else ()


def contacts(expr: Expr) -> Iterator[Contact]:
    """From left to right."""
    pending = [expr]
    while pending:
        if isinstance(part := pending.pop(), Contact):
            yield part
        else:
            pending += reversed(parts_of(part))


def rewire(expr: Expr, replace: Callable[[Contact], Expr]) -> Expr:
    """The same circuit with each contact replaced, from left to right."""
    if isinstance(expr, Contact):
        return replace(expr)
    parts = [rewire(part, replace) for part in parts_of(expr)]
    return all_of(parts) if isinstance(expr, Series) else any_of(parts)


def closed(expr: Expr, is_up: Callable[[str], bool]) -> bool:
    """Whether the circuit conducts once the network has settled, when late contacts have caught up."""
    if isinstance(expr, Contact):
        return is_up(expr.name) == expr.front
    found = (closed(part, is_up) for part in parts_of(expr))
    return all(found) if isinstance(expr, Series) else any(found)
