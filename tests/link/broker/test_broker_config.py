"""`station broker-config`, and real Mosquitto running on what it writes."""

import asyncio
import os
import shutil
import socket
import ssl
import stat
from contextlib import AsyncExitStack, suppress

import aiomqtt
import paho.mqtt.client as paho
import pytest

from station.cli.broker_config import broker_config
from station.errors import UserError
from station.link.security.secrets import load_credentials, read_keys
from tests.conftest import free_port
from tests.link.railway import SecuredBroker, station, write_territory

STATIONS = ("stations/Aden", "stations/marshall")


def configure(folder, **options):
    port = options.setdefault("port", free_port())
    broker_config(write_territory(folder), folder / "secrets", listen="127.0.0.1", **options)
    return SecuredBroker(folder / "secrets", port)


def login(broker, folder):
    return load_credentials(broker.out / folder).client_options(tls=folder != "jmri")


def client(broker, folder):
    return aiomqtt.Client("127.0.0.1", broker.jmri_port if folder == "jmri" else broker.port, **login(broker, folder))


def answer(port, username=None, password=None, tls_context=None):
    """What the broker says to a login. aiomqtt would report one that hangs up only as a time-out."""
    said, line = [], paho.Client(paho.CallbackAPIVersion.VERSION2)
    line.on_connect = lambda _client, _data, _flags, reason, _more: said.append(str(reason))
    line.username_pw_set(username, password)
    if tls_context:
        line.tls_set_context(tls_context)
    line.connect("127.0.0.1", port)
    while not said and line.loop(1) == paho.MQTT_ERR_SUCCESS:
        pass
    line.disconnect()
    return said[0] if said else "hung up"


def contents(out):
    return {str(path.relative_to(out)): path.read_bytes() for path in out.rglob("*") if path.is_file()}


@pytest.fixture(scope="module", params=["passwords", "certificates"])
def secured(request, tmp_path_factory):
    folder, jmri_port = tmp_path_factory.mktemp("with a space"), free_port()
    with configure(folder, certificates=request.param == "certificates", jmri=f"127.0.0.1:{jmri_port}") as broker:
        broker.login, broker.jmri_port = request.param, jmri_port
        yield broker


async def test_each_client_can_say_and_hear_only_its_own_part(secured):
    office, bridge, watchers = {"office"}, {"jmri-bridge"}, {"office", "viewer", "jmri-bridge"}
    aden, marshall = ({name} for name in STATIONS)
    rights = {  # topic: who may publish, and who may hear
        "ctc/Aden/state": (aden, watchers | aden),
        "ctc/aden/claim": (aden, watchers | aden),
        "ctc/Aden/status": (aden, watchers | aden),
        "ctc/Aden/reply": (aden, watchers),
        "ctc/Aden/at-stop": (aden, watchers),
        "ctc/marshall/state": (marshall, watchers | marshall),
        "ctc/aden/line/single": (aden, watchers | marshall),
        "ctc/marshall/line/single": (marshall, watchers | aden),
        "ctc/Aden/control": (office | bridge, watchers | aden),
        "ctc/marshall/control": (office | bridge, watchers | marshall),
        "ctc/Aden/ask": (office | {"viewer"}, watchers | aden),
        "ctc/Aden/stop-check": (office | {"viewer"}, watchers | aden),
        "track/signalmast/Aden.2R": (bridge, bridge | {"jmri"}),
        "track/command/turnout/Aden.1": ({"jmri"}, bridge),
        "elsewhere": (set(), set()),
    }
    clients = {name: client(secured, name) for name in (*STATIONS, *watchers, "jmri")}
    async with AsyncExitStack() as stack:
        for each in clients.values():
            await stack.enter_async_context(each)
            await each.subscribe("#")
        for name, each in clients.items():
            await asyncio.gather(*(each.publish(topic, name, qos=1) for topic in rights))
        for name, each in clients.items():
            await each.unsubscribe("#")  # its answer comes after every message that was on its way
            heard = [await anext(each.messages) for _ in range(len(each.messages))]
            expected = {(t, who) for t, (says, hears) in rights.items() if name in hears for who in says}
            assert {(message.topic.value, message.payload.decode()) for message in heard} == expected, name


async def test_the_broker_passes_on_nothing_larger_than_a_megabyte(secured):
    async with client(secured, "stations/Aden") as aden:
        await aden.subscribe("ctc/Aden/control")
        for size in (1_000_000, 900_000):
            with suppress(aiomqtt.MqttError):
                async with client(secured, "office") as office:
                    # The first is never acknowledged, since the broker hangs up.
                    await office.publish("ctc/Aden/control", b" " * size, 1, timeout=30 if size < 10**6 else 0.3)
        assert len((await asyncio.wait_for(anext(aden.messages), 30)).payload) == 900_000


def test_no_login_and_a_wrong_one_are_refused(secured):
    office, trusting = login(secured, "office"), ssl.create_default_context(cafile=secured.out / "office/ca.crt")
    refusal = "Not authorized" if secured.login == "passwords" else "hung up"
    assert answer(secured.port, **office) == "Success"
    assert answer(secured.port, tls_context=trusting) == refusal
    assert answer(secured.port, office["username"], "wrong", trusting) == refusal
    assert answer(secured.port, **login(secured, "jmri") | {"tls_context": trusting}) == refusal


def test_the_tls_port_takes_no_plain_connection(secured):
    assert answer(secured.port, **login(secured, "office") | {"tls_context": None}) == "hung up"


def test_only_jmri_can_log_in_on_the_plain_port(secured):
    assert answer(secured.jmri_port, **login(secured, "jmri")) == "Success"
    assert answer(secured.jmri_port) == "Not authorized"
    assert answer(secured.jmri_port, **login(secured, "office") | {"tls_context": None}) == "Not authorized"


def test_another_territorys_secrets_work_in_neither_direction(secured, tmp_path):
    other = configure(tmp_path, certificates=secured.login == "certificates")
    with pytest.raises(ssl.SSLCertVerificationError):
        answer(secured.port, **login(other, "office"))
    shutil.copy(secured.out / "office/ca.crt", other.out / "office")
    assert answer(secured.port, **login(other, "office")) in ("Not authorized", "hung up")


@pytest.mark.parametrize("host", ["localhost", "elsewhere.example"])
def test_the_broker_is_believed_only_under_its_own_names_and_by_strict_rules(secured, host):
    context = load_credentials(secured.out / "office").client_options(tls=True)["tls_context"]
    context.verify_flags |= ssl.VERIFY_X509_STRICT  # the default from Python 3.13
    with socket.create_connection(("127.0.0.1", secured.port)) as plain:
        if host == "localhost":
            with context.wrap_socket(plain, server_hostname=host) as line:
                assert line.getpeercert()["notBefore"].endswith("1970 GMT")  # for a Pi that has lost the date
        else:
            with pytest.raises(ssl.SSLCertVerificationError):
                context.wrap_socket(plain, server_hostname=host)


def test_every_file_is_private_and_each_key_is_only_where_it_is_needed(tmp_path):
    out = configure(tmp_path, signed_controls=True).out
    assert {stat.S_IMODE(path.stat().st_mode) for path in (out, *out.rglob("*"))} == {0o600, 0o700}
    aden, marshall = (read_keys(out / name / "line.keys") for name in STATIONS)
    assert aden == {"marshall": marshall["aden"]}
    office = read_keys(out / "office/control.keys")
    assert read_keys(out / "stations/Aden/control.keys") == {"aden": office["aden"]}
    assert len({*office.values(), aden["marshall"]}) == 3
    holders = {str(path.parent.relative_to(out)) for path in out.rglob("*.keys")}
    assert holders == {"office", *STATIONS}
    assert (out / "office/password").read_text().strip() not in (out / "broker/passwords").read_text()


def test_a_second_run_keeps_every_secret_and_option_and_mends_what_is_missing(tmp_path):
    out = configure(tmp_path, certificates=True, signed_controls=True, jmri="127.0.0.1:1883").out
    before = contents(out)
    done = station("broker-config", tmp_path / "line.toml", out)
    assert "Nothing has changed" in done.stdout, done.stderr
    shutil.rmtree(out / "stations/Aden")
    broker_config(tmp_path / "line.toml", out)
    assert contents(out) == before

    broker_config(tmp_path / "line.toml", out, host=["192.168.1.10"])
    changed = {name for name, data in contents(out).items() if data != before[name]}
    assert {name for name in changed if not name.startswith("authority")} == {"broker/broker.crt"}


@pytest.mark.parametrize("certificates", [False, True])
async def test_renewal_shuts_out_a_stolen_folder(tmp_path, certificates):
    broker = configure(tmp_path, certificates=certificates, signed_controls=True)
    before = contents(broker.out)
    shutil.copytree(broker.out / "stations/Aden", tmp_path / "stolen")
    broker_config(tmp_path / "line.toml", broker.out, renew=["aden"])
    changed = {name for name, data in contents(broker.out).items() if data != before[name]}
    assert {name for name in before if name.startswith("stations/Aden")} - changed == {"stations/Aden/ca.crt"}
    assert {name for name in changed if name.startswith(("stations/marshall", "office", "viewer"))} == {
        "stations/marshall/line.keys",
        "office/control.keys",
    }
    with broker:
        async with client(broker, "office") as office:
            await office.subscribe("#")
            for folder in (tmp_path / "stolen", "stations/Aden"):
                with suppress(aiomqtt.MqttError):
                    async with client(broker, folder) as aden:
                        await aden.publish("ctc/Aden/state", str(folder), qos=1)
            assert (await asyncio.wait_for(anext(office.messages), 30)).payload == b"stations/Aden"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"host": ["a b"]}, "is not a host"),
        ({"host": ["broker:8883"]}, "is not a host"),
        ({"host": ["x, DNS:evil"]}, "is not a host"),
        ({"listen": "0.0.0.0\nallow_anonymous true"}, "is not an address"),
        ({"jmri": "1883"}, "is not an address and port"),
        ({"jmri": "127.0.0.1:8883"}, "cannot share"),
        ({"jmri_channel": "#"}, "is not a channel"),
        ({"renew": ["adne"]}, "Did you mean Aden"),
    ],
)
def test_a_bad_option_is_explained_and_nothing_is_written(tmp_path, options, message):
    with pytest.raises(UserError, match=message):
        broker_config(write_territory(tmp_path), tmp_path / "secrets", **options)
    assert not (tmp_path / "secrets").exists()


def test_it_will_not_write_among_other_files(tmp_path):
    done = station("broker-config", write_territory(tmp_path), tmp_path)
    assert done.returncode == 2 and "is not empty" in done.stderr


@pytest.mark.parametrize("name", ["choices.json", "office.password", "ca.key", "ca.crt"])
def test_a_damaged_master_copy_is_reported_and_not_replaced(tmp_path, name):
    out = configure(tmp_path).out
    path = out / "authority" / name
    path.write_text(path.read_text()[: path.stat().st_size // 2])
    before = contents(out)
    with pytest.raises(UserError, match=f"{name}.*Restore"):
        broker_config(tmp_path / "line.toml", out)
    assert contents(out) == before


def test_a_new_authority_issues_every_certificate_again(tmp_path):
    broker = configure(tmp_path, certificates=True)
    for name in ("ca.key", "ca.crt"):
        (broker.out / "authority" / name).unlink()
    broker_config(tmp_path / "line.toml", broker.out)
    with broker:
        assert answer(broker.port, **login(broker, "office")) == "Success"


def test_an_openssl_that_spells_out_curves_is_told_not_to_and_its_old_keys_are_replaced(tmp_path, monkeypatch):
    def openssl_with(arguments):
        """As LibreSSL has it, `explicit` is the default. The last word on the matter holds."""
        script = f'[ "$1" = genpkey ] && shift 3 && set -- genpkey -algorithm EC {arguments}\nexec "{real}" "$@"'
        (tmp_path / "openssl").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "openssl").chmod(0o755)

    real, explicit = shutil.which("openssl"), "-pkeyopt ec_param_enc:explicit"
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    openssl_with(f'"$@" {explicit}')
    with configure(tmp_path, certificates=True) as broker, pytest.raises(ssl.SSLError):
        answer(broker.port, **login(broker, "office"))
    username = (broker.out / "office/username").read_text()
    openssl_with(f'{explicit} "$@"')
    broker_config(tmp_path / "line.toml", broker.out)
    with broker:
        assert answer(broker.port, **login(broker, "office")) == "Success"
    assert (broker.out / "office/username").read_text() == username


def test_renewal_covers_keys_that_are_not_in_use_for_now(tmp_path):
    out = configure(tmp_path, signed_controls=True).out
    stolen = read_keys(out / "office/control.keys")
    broker_config(tmp_path / "line.toml", out, signed_controls=False, renew=["office"])
    assert not (out / "office/control.keys").exists()
    broker_config(tmp_path / "line.toml", out, signed_controls=True)
    assert set(stolen.values()).isdisjoint(read_keys(out / "office/control.keys").values())
