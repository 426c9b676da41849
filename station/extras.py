"""The command that installs an extra's libraries beside this program, with or without a checkout."""

import re
import shlex
import sys
import tomllib
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

_PROJECT = Path(__file__).parents[1] / "pyproject.toml"


def how_to_install(extra: str) -> str:
    """It names the libraries, since a registry's `fieldstation` would be somebody else's."""
    if not (libraries := [*dict.fromkeys(_libraries(extra, _declared()))]):
        return f'Install fieldstation again with the "{extra}" extra, or deploy it again.'
    pip = (
        [sys.executable, "-m", "pip", "install"] if find_spec("pip") else ["uv", "pip", "install", "-p", sys.executable]
    )
    return f"Run: {shlex.join([*pip, *libraries])}"


def _declared() -> dict[str, list[str]]:
    if (
        _PROJECT.is_file()
        and (project := tomllib.loads(_PROJECT.read_text("utf-8")).get("project", {})).get("name") == "fieldstation"
    ):
        return dict(project["optional-dependencies"])
    from importlib import metadata  # slow to import, and a sound install never needs it

    try:
        needs = metadata.requires("fieldstation") or []
    except metadata.PackageNotFoundError:
        return {}
    extras: dict[str, list[str]] = {}
    for need in needs:
        if found := re.fullmatch(r"(.*?)(?:;| and) *extra == ['\"](.+)['\"]", need):
            extras.setdefault(found[2], []).append(found[1].strip())
    return extras


def _libraries(extra: str, declared: dict[str, list[str]]) -> Iterator[str]:
    for need in declared.get(extra, ()):
        if ours := re.fullmatch(r"fieldstation\[(.*)]", need):
            for other in ours[1].split(","):
                yield from _libraries(other.strip(), declared)
        else:
            yield need
