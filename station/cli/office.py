"""`station office`: the dispatcher's control machine, served to a browser."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from station.cli.options import BrokerOption, PrefixOption, SecretsOption, client_settings
from station.errors import UserError

if TYPE_CHECKING:
    import ssl


def office(
    file: Annotated[
        Path | None, typer.Argument(help="A territory or station file, for the name, order and broker.")
    ] = None,
    broker: BrokerOption = None,
    prefix: PrefixOption = None,
    secrets: SecretsOption = None,
    data: Annotated[Path | None, typer.Option(metavar="DIR", help="For the train graph and events.")] = None,
    listen: Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs --users.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 8040,
    host_name: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Another name that browsers use for this machine.")
    ] = None,
    certificate: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS: a PEM certificate chain with its key.")
    ] = None,
    users: Annotated[Path | None, typer.Option(metavar="FILE", help="Who may log in.")] = None,
    add_user: Annotated[
        str | None, typer.Option(metavar="NAME", help="Ask for a password, put the user in --users, and exit.")
    ] = None,
    viewer: Annotated[bool, typer.Option("--viewer", help="With --add-user: may look, but not control.")] = False,
) -> None:
    """Serve the dispatcher's control machine for the stations on a broker."""
    if add_user is not None:
        return _add_user(users, add_user, viewer)
    if viewer:
        raise UserError("--viewer is the role of a new user. Give it with --add-user NAME.")

    from station.office.access import Access, is_loopback
    from station.office.desk import Desk
    from station.office.records.journal import Journal
    from station.office.running import until_stopped
    from station.office.web import Site
    from station.plant.published.describe import plan_of
    from station.plant.territory import load_territory
    from station.service.folder import user_root

    access, tls = Access(listen, users, host_name or ()), _tls(certificate) if certificate else None
    territory = load_territory(file) if file else None
    settings = client_settings(file, broker, prefix, secrets)
    name, plants = (territory.name, territory.plants) if territory else ("", ())
    folder = data or user_root() / f"{settings.prefix.replace('/', '.')}.office"

    async def main() -> None:
        journal = Journal(folder / "office.sqlite")
        try:
            desk = Desk(settings, journal, name, map(plan_of, plants))
            async with Site(desk, access).serving(port, tls) as address:
                print(f"The control machine is at {address}\nIts records are in {folder}", flush=True)
                if not tls and not is_loopback(listen):
                    print("Passwords cross the network unencrypted. Give --certificate.", file=sys.stderr)
                await desk.run()
        finally:
            await journal.close()

    return until_stopped(main())


def _add_user(users: Path | None, name: str, viewer: bool) -> None:
    from station.office.access import User, add_user
    from station.text import check_name

    if users is None:
        raise UserError("--add-user needs a file to put the user in. Give --users FILE.")
    user = User(check_name(name), "viewer" if viewer else "dispatcher")
    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    add_user(users, user, password)
    print(f"{name} is a {user.role} in {users}. A running office must be restarted to see it.")


def _tls(certificate: Path) -> "ssl.SSLContext":
    import ssl

    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, password="")
    except OSError as fault:
        remedy = "Give one PEM file with the certificate and its unencrypted key."
        raise UserError(f"{certificate} cannot be used: {fault.strerror}. {remedy}") from None
    return context
