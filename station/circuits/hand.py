"""Switches that the station does not move: hand switches, their electric locks (rule 17), and spring switches."""

from station.circuits.boundary import withdrawn
from station.circuits.names import READY, called, locked, protect
from station.circuits.releasing import standing_train
from station.circuits.sheet import Control, Input, Output, Sheet
from station.circuits.switch import detection
from station.circuits.vanish import no_train
from station.names import relays
from station.names.relays import in_position
from station.names.terminals import track_relay
from station.plan.graph import POSITIONS
from station.plan.model import ElectricLock, Switch
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, late, rewire, up


def draw(sheet: Sheet) -> None:
    for name, switch in sheet.plant.switches.items():
        if switch.kind == "power":
            continue
        # With no control to agree with, NWP and RWP repeat the circuit controller. No route forks here.
        detected = detection(sheet, switch)
        words = {"normal": f"switch {name} is open", "reverse": f"switch {name} is not reversed"}
        normal, reverse = (
            sheet.relay(in_position(name, p).name, detected[p], f"it lies {p}", down=words[p]) for p in POSITIONS
        )
        for position in POSITIONS:
            sheet.relay(called(name, position).name, FALSE, "it takes no control")

        secure: Expr = _spring(sheet, switch, normal, reverse) if switch.kind == "spring" else normal
        if switch.lock:
            asked, free = _electric_lock(sheet, switch, switch.lock)
            secure = ~asked & secure
            sheet.alarm(f"{name}.open", ~normal & ~free, f"switch {name} is open, and its lock is not released")
        else:
            free = sheet.relay(relays.free(name).name, TRUE, "nothing locks it")
        for track in switch.tracks:
            protect(sheet, track, secure)

        sheet.indicate(("switches", name, "position"), [(normal, "normal"), (reverse, "reverse")], "unknown", "switch")
        sheet.indicate(("switches", name, "motor"), [], "off")
        sheet.indicate(("switches", name, "locked"), [(free, False)], True)
        sheet.explains(name, normal, reverse, free)


def _spring(sheet: Sheet, switch: Switch, normal: Contact, reverse: Contact) -> Contact:
    """The points are closed and locked, so a train may face them or trail through."""
    name, coil = switch.name, normal & TRUE
    if switch.point_lock:
        plunger = Input(f"{name}.locked", "lock", name, "facing-point lock is in, and in order", rest=True)
        coil &= sheet.input(plunger, off=f"the facing-point lock of switch {name} is not in")
    secure = sheet.relay(f"{name}.spring.secure", coil, "the spring switch is in order")
    stuck = ~secure & ~reverse & all_of(map(track_relay, switch.tracks))
    sheet.alarm(f"{name}.spring", stuck, f"spring switch {name} has not closed and locked", switch.throw_ms)
    if switch.target:
        # It depends on the switch alone, so that red can mean nothing else.
        sheet.output(Output(f"{name}.target-lunar", "lamp", name, "switch signal, lunar white"), secure)
        sheet.output(Output(f"{name}.target-red", "lamp", name, "switch signal, red", safe=True), ~secure)
        sheet.indicate(("switches", name, "target"), [(secure, "lunar")], "red")
    return secure


def _electric_lock(sheet: Sheet, switch: Switch, lock: ElectricLock) -> tuple[Contact, Contact]:
    """Asking for the lock puts the signals over it to stop. It releases once no train can be relying on them."""
    plant, name = sheet.plant, switch.name
    train = standing_train(sheet, switch, lock.releasing_track, lock.standing_ms) if lock.releasing_track else None

    # An automatic signal locks no route, so any train between it and the switch holds the lock instead.
    guard = plant.automatic_guard(switch)
    no_route = all_of(~late(locked(track)) for track in switch.tracks)
    unused = no_train(plant, (*switch.tracks, *guard.tracks)) & no_route
    waiting = train.alone if train else FALSE
    allowed = READY & sheet.conditions("switch", name) & rewire(sheet.conditions("unheld", name), late)
    in_order = (waiting | unused) & all_of(up(f"{block}.rx-empty") for block in guard.blocks)

    if lock.by_office:
        permit = allowed & in_order
        may = sheet.relay(f"{name}.lock.may-ask", permit, "the lock may be asked for", down=f"switch {name} is locked:")
        unlock = sheet.control(Control("unlock", name), "switch", may | late(relays.lock_asked(name)))
        # A train that gets in first ends the request, which would otherwise lie stored (rule 3).
        stands = late(relays.lock_asked(name)) & (late(relays.free(name)) | in_order)
        request = (unlock | stands) & ~sheet.control(Control("lock", name), "switch", TRUE)
        unlocked, not_yet = f"switch {name} is unlocked", f"its electric lock needs `unlock {name}`"
        asked = sheet.relay(
            relays.lock_asked(name).name, request, "the office has unlocked it", up=unlocked, down=not_yet
        )
    else:
        door = Input(f"{name}.door", "lock", name, "the lock's door is open: the crew asks for it")
        asked = sheet.input(door, on=f"the lock of switch {name} is open", off="the lock's door is shut")

    time_run: Expr = TRUE
    if guard.release_ms:
        words = [Phrase("a train may have seen the block signals clear", timer=f"{name}.lock.TE")]
        time_run = sheet.relay(f"{name}.lock.TE", asked, "their time has run", pick_ms=guard.release_ms, down=words)
        sheet.countdowns.append((name, f"{name}.lock.TE", ~relays.free(name)))
    timed = time_run | (waiting & train.signals_long_at_stop if train else FALSE)
    releases = allowed & in_order & timed & all_of(map(withdrawn, guard.blocks))
    free = sheet.relay(
        relays.free(name).name, asked & (releases | late(relays.free(name))), f"switch {name} is unlocked"
    )
    sheet.output(Output(f"{name}.unlock", "lock", name, "releases the electric lock"), free)
    sheet.indicate(("switches", name, "lock"), [(free, "unlocked"), (asked, "unlocking")], "locked", "lock")
    return asked, free
