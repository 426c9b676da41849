"""The straight-line diagram shows the circuit that runs."""

from xml.etree import ElementTree

from station.relays.expr import FALSE, TRUE, all_of, contacts, up, was
from station.relays.ladder import ladder
from station.relays.network import Relay

SVG = "{http://www.w3.org/2000/svg}"


def drawn(*relays, is_up=lambda name: True):
    return ElementTree.fromstring(ladder("a <b> & c", relays, is_up, lambda relay: "pick 5 s" * bool(relay.pick_ms)))


def labels(page):
    return [text.text for text in page.iter(f"{SVG}text") if text.get("class") == "name" and text.text][4:]


def test_every_contact_and_coil_is_labelled_and_users_text_stays_text():
    stick = Relay("S", (up("<A>") | was("S")) & ~up("B"), pick_ms=5000)
    page = drawn(stick, Relay("on", TRUE), Relay("off", FALSE))
    assert labels(page) == ["<A>", "S*", "B", "S", "pick 5 s", "on", "off"]
    assert page.find(f"{SVG}title").text == "a <b> & c"


def test_a_contact_is_drawn_as_the_one_in_the_key_that_stands_as_it_does():
    page = drawn(Relay("R", up("U") & up("D") & ~up("D") & ~up("U")), is_up=lambda name: name == "U")
    found = [
        (d.split("l26 ")[1].partition("M")[0], d.partition("h8")[0].split()[-1])
        for d in (p.get("d") for p in page.iter(f"{SVG}path"))
        if "l26" in d
    ]
    assert len(set(found[:4])) == 4 and found[4:] == found[:4]


def test_a_long_circuit_is_carried_on_below():
    relay = Relay("R", all_of(up(f"contact-{number}") for number in range(60)))
    page = drawn(relay)
    assert float(page.get("width")) < 1300 and labels(page) == [*(c.name for c in contacts(relay.coil)), "R"]
