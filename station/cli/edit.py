"""`station edit`: the plan editor, in the browser."""

from pathlib import Path
from typing import Annotated

import typer

from station.errors import UserError
from station.extras import how_to_install


def edit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A station file. It is started if there is none.")],
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="For the page. By default 8041, or any that is free.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
) -> None:
    """Draw your railway in the browser, prove it, and run trains on it."""
    import asyncio

    from station.office.running import open_page, until_stopped

    try:
        from station.editor.document import Document
        from station.editor.web import Site
    except ModuleNotFoundError as missing:
        if missing.name not in ("aiohttp", "tomlkit"):
            raise
        raise UserError(f'This needs the "edit" extra. {how_to_install("edit")}') from None

    async def main() -> None:
        document = Document(file)
        async with Site(document).serving(port) as address:
            started = document.start()
            print(f"{'Started' if started else 'Editing'} {file}. Ctrl-C stops the editor, so save first.")
            print(f"The editor is at {address}", flush=True)
            if browser:
                open_page(address)
            await asyncio.Event().wait()

    until_stopped(main())
