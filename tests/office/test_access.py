import aiohttp
import pytest

from station.errors import FileError, UserError
from station.office.access import MAX_FAILURES, Access, User, add_user, read_users
from tests.office.plans import SIDING_END, write_station
from tests.office.rig import office, railway


def browser(rig):
    jar = aiohttp.CookieJar(unsafe=True)  # or it keeps no cookie from a bare address
    return aiohttp.ClientSession(rig.address, headers={"Origin": rig.address.rstrip("/")}, cookie_jar=jar)


async def status(request):
    async with request as response:
        return response.status


async def answer(socket, **request):
    await socket.send_json({"id": "1"} | request)
    async for message in socket:
        if "id" in message.json():
            return message.json()
    return None


@pytest.fixture(scope="module")
def users(tmp_path_factory):
    path = tmp_path_factory.mktemp("users") / "users"
    add_user(path, User("day-trick", "dispatcher"), "semaphore")
    add_user(path, User("visitor", "viewer"), "semaphore")
    return path


@pytest.mark.parametrize("listen, names", [("0.0.0.0", []), ("::", []), ("", []), ("127.0.0.1", ["ctc.example"])])
def test_anywhere_but_loopback_demands_a_login(listen, names):
    with pytest.raises(UserError, match="needs a login"):
        Access(listen, names=names)


def test_the_names_that_an_office_answers_to(users):
    near, far = Access(), Access("0.0.0.0", users, ["CTC.example"])
    names = ["localhost", "::1", "192.0.2.7", "ctc.example", "other.example", "localhost.example", ""]
    assert [name for name in names if near.answers_to(name)] == names[:2]
    assert [name for name in names if far.answers_to(name)] == names[:4]


def test_the_users_file_is_private_and_a_fault_in_it_is_named(users, tmp_path):
    assert users.stat().st_mode & 0o077 == 0 and "semaphore" not in users.read_text()
    resaved = tmp_path / "users"
    resaved.write_text("# staff\n" + users.read_text(), "utf-16", newline="\r\n")
    assert read_users(resaved) == read_users(users)
    resaved.write_text(users.read_text() + "night-trick dispatcher semaphore\n")
    with pytest.raises(FileError, match=r"users:3: this is not NAME") as error:
        read_users(resaved)
    assert "semaphore" not in str(error.value)
    with pytest.raises(UserError, match="too short"):
        add_user(resaved, User("night-trick", "viewer"), "short")


async def test_host_and_origin_are_checked(broker, tmp_path):
    async with office(broker, tmp_path) as rig, browser(rig) as client:
        assert await status(client.get("/")) == 200
        assert await status(client.get("/", headers={"Host": "other.example"})) == 403
        assert await status(client.get("/passings?from=noon")) == 400
        for origin in "http://other.example", "http://127.0.0.1:1", "null", "":
            with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                await client.ws_connect("/feed", headers={"Origin": origin})


async def test_a_viewer_may_ask_but_only_a_dispatcher_may_act(users, broker, tmp_path):
    file = write_station(tmp_path, "end", SIDING_END)
    async with railway(broker, tmp_path, [file], access=Access(users=users)) as rig, browser(rig) as client:
        for path in "/feed", "/events", "/passings.csv", "/static/main.js":
            assert await status(client.get(path)) == 401
        assert await status(client.post("/login", data={"name": "visitor", "password": "semaphore"})) == 204
        async with client.ws_connect("/feed") as socket:
            assert "token" not in await socket.receive_str()
            assert (await answer(socket, do="explain", station="end", text="2R"))["lines"]
            for do in "control", "route", "acknowledge", "demo":
                assert "is a viewer" in (await answer(socket, do=do, station="end", text="clear 2R"))["refused"]
        assert await status(client.post("/login", data={"name": "day-trick", "password": "semaphore"})) == 204
        async with client.ws_connect("/feed") as socket:
            await socket.send_str("junk")
            assert "refused" not in await answer(socket, do="control", station="end", text="clear 2R")
            await status(client.post("/logout"))
            late = await answer(socket, do="control", station="end", text="cancel 2R")
            assert late is None or "session has ended" in late["refused"]
        assert rig.mock.services["end"].il.state()["signals"]["2R"] == "approach"


async def test_wrong_passwords_lock_an_address_out(users, broker, tmp_path):
    async with office(broker, tmp_path, Access(users=users)) as rig, browser(rig) as client:
        tries = ["wrong"] * MAX_FAILURES + ["semaphore"]
        found = [await status(client.post("/login", data={"name": "visitor", "password": p})) for p in tries]
        assert found == [401] * MAX_FAILURES + [429]
