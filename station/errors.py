"""What is wrong with something a user wrote, and how to put it right."""

from collections.abc import Iterable
from dataclasses import dataclass, field

MAX_PROBLEMS = 200  # in one file; each costs a search for the nearest spelling


@dataclass(frozen=True)
class Problem:
    file: str
    line: int
    what: str
    remedy: str
    warning: bool = False

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {'warning: ' * self.warning}{self.what}. {self.remedy}"


class UserError(Exception):
    """A bad file or call. The command line prints it, with no traceback, and exits 2."""


class FileError(UserError):
    """Every problem found in a file."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = tuple(sorted(dict.fromkeys(problems), key=lambda p: (p.file, p.line)))
        super().__init__("\n".join(map(str, self.problems)))


class WordingError(UserError):
    """A fault in a few words of text, found by code that does not know the file or line."""

    def __init__(self, what: str, remedy: str) -> None:
        super().__init__(f"{what}. {remedy}")
        self.what, self.remedy = what, remedy


@dataclass
class Problems:
    """Collects one file's problems, so that the user sees them all at once."""

    file: str
    found: list[Problem] = field(default_factory=list)
    patience: float = 1  # the share of the usual effort that may go into working out a remedy
    _errors: int = 0

    def error(self, line: int, what: str, remedy: str) -> None:
        """Raises FileError if there are now too many."""
        self.found.append(Problem(self.file, line, what, remedy))
        self._errors += 1
        if self._errors >= MAX_PROBLEMS:
            last = max(problem.line for problem in self.found if problem.file == self.file)
            enough = Problem(self.file, last, "there are too many problems to read on", "Mend these first.")
            raise FileError([*self.found, enough])

    def warn(self, line: int, what: str, remedy: str) -> None:
        self.found.append(Problem(self.file, line, what, remedy, warning=True))

    @property
    def warnings(self) -> tuple[Problem, ...]:
        return tuple(sorted((p for p in dict.fromkeys(self.found) if p.warning), key=lambda p: p.line))

    @property
    def failed(self) -> bool:
        return any(not p.warning for p in self.found)

    def raise_errors(self) -> None:
        if self.failed:
            raise FileError(self.found)


def suggest(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """A remedy for an unknown word: the one that was likely meant, else the choices."""
    from station.spelling import meant  # only a faulty file pays for the import

    spelling = {name.lower(): name for name in known}
    if near := meant(word.lower()[:80], spelling):
        return f"Did you mean {' or '.join(spelling[name] for name in near)}?"
    if otherwise or not spelling:
        return otherwise or "There are none to choose from."
    names = list(spelling.values())
    return f"Choose from {', '.join(names[:16])}{', ...' if len(names) > 16 else '.'}"
