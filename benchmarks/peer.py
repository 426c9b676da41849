"""Times model-railway-signals on mock pins, and prints JSON. speed.py runs it, in the peer's own Python.

The peer loads its own colour-light example, with one track section on a GPIO pin. The time is from that
pin's edge to the peer's call for a new aspect, with its trigger delay at 1 ms.
"""

import json
import os
import random
import statistics
import sys
import threading
import time
from enum import Enum
from pathlib import Path
from types import ModuleType

SAMPLES = 6  # in a round
SECTION, PIN, SIGNAL = 7, 7, 9


def stay_on_loopback(event: str, arguments: tuple[object, ...]) -> None:
    """Without this, the peer opens a socket to a private address to learn its own."""
    if event in ("socket.connect", "socket.sendto", "socket.bind"):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] not in ("127.0.0.1", "::1"):
            raise OSError("the benchmark allows only loopback")


def write_layout(package: ModuleType) -> None:
    layout = json.loads((Path(package.__file__).parent / "examples/automation_colour_light_example.sig").read_text())
    layout["settings"]["general"].update(editmode=False, automation=True)
    layout["settings"]["gpio"]["triggerdelay"] = 0.001
    for thing in layout["objects"].values():
        if (thing["item"], thing["itemid"]) == ("section", SECTION):
            thing["gpiosensor"] = str(PIN)
        for key in thing.keys() & {"passedsensor", "approachsensor"}:
            thing[key] = [thing[key][0], ""] if isinstance(thing[key], list) else ""
    for section in layout.get("sections", {}).values():
        section["occupied"] = False
    Path("bench.sig").write_text(json.dumps(layout))


def measure(peer: ModuleType, dcc_control: ModuleType, gpiozero: ModuleType) -> dict[str, float]:
    peer.load_layout("bench.sig", delay=0, suppress_popups=True)
    found: dict[str, float] = {}
    called, calls, send = threading.Event(), [], dcc_control.update_dcc_signal_aspects

    def watch(signal: int, aspect: Enum) -> object:
        if signal == SIGNAL:
            calls.append((time.perf_counter(), aspect.name))
            called.set()
        return send(signal, aspect)

    dcc_control.update_dcc_signal_aspects = watch
    time.sleep(1.5)
    before_s = time.process_time()
    time.sleep(3)
    found["idle_cpu_percent"] = 100 * (time.process_time() - before_s) / 3
    pin, times_us = gpiozero.Device.pin_factory.pin(PIN), []
    for _ in range(SAMPLES):
        called.clear()
        calls.clear()
        edge_s = time.perf_counter()
        pin.drive_low()
        if called.wait(1) and calls[0][1] == "DANGER":
            times_us.append((calls[0][0] - edge_s) * 1e6)
        time.sleep(random.uniform(0.55, 0.58))  # it ignores an edge that comes sooner
        pin.drive_high()
        time.sleep(random.uniform(0.55, 0.58))
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    found["resident_mib"] = pages * os.sysconf("SC_PAGE_SIZE") / 2**20
    return found | {"reaction_median_us": statistics.median(times_us), "missed": SAMPLES - len(times_us)}


def main() -> None:
    os.environ.update(GPIOZERO_PIN_FACTORY="mock", SDL_AUDIODRIVER="dummy")
    sys.addaudithook(stay_on_loopback)
    import gpiozero
    import model_railway_signals as peer
    from model_railway_signals import throttle_server
    from model_railway_signals.library import dcc_control, mqtt_interface

    def script() -> None:
        try:
            print(json.dumps(measure(peer, dcc_control, gpiozero)), flush=True)
        finally:
            os._exit(0)  # its window would wait for a person

    mqtt_interface.find_local_ip_address = throttle_server.find_local_ip_address = lambda: "127.0.0.1"
    write_layout(peer)
    peer.initialise_application(script)


if __name__ == "__main__":
    main()
