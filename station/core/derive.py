"""Makes the schematic of a plant. No other part of the core knows a relay by its name."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from station.circuits.former import former_names
from station.circuits.holds import BLOCKED
from station.circuits.names import READY, called, clear, held, locked, overlapped, steered
from station.circuits.panel import CODE, KEY, LOCAL, signal_lever
from station.circuits.selector import heard
from station.circuits.sheet import Control, Lever, Output, Sheet
from station.core.schematic import (
    Action,
    Branch,
    CodeButton,
    Flasher,
    Headings,
    Headline,
    InputTerminal,
    OutputTerminal,
    Passing,
    Place,
    Reading,
    RouteReading,
    Schematic,
    WarningTime,
)
from station.plan.graph import POSITIONS
from station.plan.model import Crossing
from station.plant.model import Plant
from station.plant.routes import Section
from station.relays.explain import Phrase
from station.relays.expr import TRUE, Expr, all_of, any_of, up
from station.relays.network import Network
from station.safety.watch import Watch


def derive(sheet: Sheet, watch: Watch, network: Network, alarm_lamp: str, checksum: str) -> Schematic:
    plant = sheet.plant
    kept = {name: name for name, outlasts in sheet.latches.items() if outlasts} | sheet.kept_sticks
    crossings = {name: _warning_time(crossing) for name, crossing in plant.crossings.items()}
    forks, routes = _routes(plant)
    return Schematic(
        station=plant.name,
        checksum=checksum,
        network=network,
        claims={claim.relay: claim.breach for claim in watch.claims},
        watcher=tuple(relay.name for relay in watch.relays),
        inputs={n: InputTerminal(sheet.input_relays[n], i.kind, i.restrictive) for n, i in sheet.inputs.items()},
        outputs={name: _output(sheet, terminal) for name, terminal in sheet.outputs.items()},
        alarm_lamp=alarm_lamp,
        kept=kept,
        recalls=tuple(sheet.kept_sticks.values()),
        controls={str(control): _action(plant, control, lever, crossings) for control, lever in sheet.levers.items()},
        local=LOCAL.name,
        code=CodeButton(CODE, KEY, tuple((str(c), when) for c, when in _coded(sheet))) if plant.panel else None,
        alarms={relay: (relay.removeprefix("alarm:"), text) for relay, text in sheet.alarms.items()},
        readings=tuple(Reading(i.path, i.choices, i.otherwise, i.event) for i in sheet.indications),
        forks=forks,
        routes=routes,
        locks={track: (locked(track).name, _held(plant, track)) for track in plant.tracks},
        countdowns=tuple(sheet.countdowns),
        out_of_service={name: name.removesuffix(BLOCKED) for name in kept if name.endswith(BLOCKED)},
        safe_state=tuple(_safe_state(plant)),
        passings={track: _passing(plant, track) for track in _os_tracks(plant)},
        crossings=crossings,
        subjects={name: tuple(relays) for name, relays in sheet.subjects.items()},
        headlines=_headlines(sheet),
        phrases=tuple((relay, position, words) for (relay, position), words in sheet.book.phrases.items()),
        selectors=tuple(sorted(sheet.book.selectors)),
        idle=tuple(sorted(sheet.book.idle)),
        counts={track: (count.unit, count.digits) for track, count in sheet.counts.items()},
        former_names=former_names(sheet),
        remedies=tuple((relay, position, words) for (relay, position), words in sheet.book.remedies.items()),
    )


def _output(sheet: Sheet, terminal: Output) -> OutputTerminal:
    flashing = sheet.flashing.get(terminal.name)
    flasher = Flasher(flashing.relay, flashing.half_ms, flashing.phase) if flashing else None
    return OutputTerminal(sheet.output_relays[terminal.name], terminal.kind, terminal.safe, flasher)


def _action(plant: Plant, control: Control, lever: Lever, crossings: dict[str, WarningTime]) -> Action:
    gives_back = plant.panel and control == Control("local", "", "off")
    barred = Phrase("the panel's key is turned to local control", up(KEY)) if gives_back else None
    clears = crossings[control.name].alarms if control.verb == "reset" and control.name in crossings else ()
    return Action(lever.permit, lever.accepted, lever.sets, control.restrictive, lever.sealed, barred, clears)


def _coded(sheet: Sheet) -> Iterator[tuple[Control, Expr]]:
    """What the emergency panel's levers ask for: signals to stop, then switches, then signals to clear."""
    plant = sheet.plant
    levers = {name: up(signal_lever(sheet, name)) for name in plant.controlled(list(plant.signals))}
    for name, lever in levers.items():
        yield Control("cancel", name), ~lever & (up(f"{name}.HR") | up(f"{name}.control.fleet"))
    for name in plant.switches:
        if Control("throw", name, "normal") in sheet.levers:
            for position, lies in zip(POSITIONS, (~up(f"{name}.lever"), up(f"{name}.lever")), strict=True):
                yield Control("throw", name, position), lies & ~called(name, position)
    for name, lever in levers.items():
        wanted = lever & ~up(f"{name}.HR")
        # The panel has no traffic levers: a signal's lever asks for the direction that its route needs.
        for route in plant.routes_from[name]:
            for block, heading in plant.blocks_on(route).items():
                if not plant.blocks[block].one_way:
                    lined = all_of(called(*lie) for way in route.ways for lie in plant.powered(way))
                    yield Control("traffic", block, heading), wanted & lined & ~up(f"{block}.{heading}")
        yield Control("clear", name), wanted


def _routes(plant: Plant) -> tuple[tuple[tuple[Branch, ...], ...], dict[str, RouteReading]]:
    """A fork lies beyond each section and each signal, so this grows with the plant and not with its routes."""
    signals = plant.controlled(list(plant.signals))
    forks = [*(section.after for section in plant.sections), *(plant.first_sections[name] for name in signals)]
    beyond: dict[Section, int] = {section: number for number, section in enumerate(plant.sections)}
    routes = {}
    for number, name in enumerate(signals, len(beyond)):
        readings = (
            Reading(("state",), ((f"{name}.HR", "cleared"),), "held"),
            Reading(("fleet",), ((f"{name}.control.fleet", True),), False),
            Reading(("call_on",), ((f"{name}.control.call-on", True),), False),
        )
        routes[name] = RouteReading(f"{name}.route.asked", number, readings)
    return tuple(tuple(Branch(steered(s, fork), s.track, beyond[s]) for s in fork) for fork in forks), routes


def _held(plant: Plant, track: str) -> Headings:
    """The headings in which a route holds the track."""
    routes = [(s.heading, held(s)) for s in plant.sections_on[track] if plant.controlled(s.over)]
    overlaps = [(s.heading, overlapped(n, s)) for n, each in plant.overlaps.items() for s in each if s.track == track]
    return _by_heading([*routes, *overlaps])


def _by_heading(circuits: Iterable[tuple[str, Expr]]) -> Headings:
    found = defaultdict(list)
    for heading, circuit in circuits:
        found[heading].append(circuit)
    return {heading: any_of(each) for heading, each in found.items()}


def _os_tracks(plant: Plant) -> list[str]:
    tracks = [track for switch in plant.switches.values() if switch.kind == "power" for track in switch.tracks]
    tracks += [section.track for section in plant.sections if plant.controlled(section.signals)]
    return [*dict.fromkeys([*tracks, *plant.passings])]


def _passing(plant: Plant, track: str) -> Passing:
    """A train's direction is that of its route, or else the side it came from, or else the plan's edge."""
    behind = [(end.side, plant.graph.behind(end)) for end in plant.graph.ends(track)]
    clues = (
        _held(plant, track),
        _by_heading((heading, ~clear(rear.track)) for heading, rears in behind for rear in rears),
        _by_heading((end.side, TRUE) for end in plant.graph.ends(track) if plant.graph.is_edge(end.other)),
    )
    return Passing(clear(track).name, heard(track) if track in plant.passings else READY.name, clues)


def _warning_time(crossing: Crossing) -> WarningTime:
    name = crossing.name
    return WarningTime(
        warning=f"{name}.warning",
        gates_down=f"{name}.GD" if crossing.gates else None,
        islands={island: clear(island).name for island in crossing.islands},
        least_warning_ms=crossing.least_warning_ms,
        least_gates_down_ms=crossing.least_gates_down_ms,
        alarms=(f"{name}.short-warning", f"{name}.late-gates"),
    )


def _safe_state(plant: Plant) -> Iterator[tuple[Place, Any]]:
    for name, mast in plant.masts.items():
        yield ("signals", name), (mast.rest if mast.distant else mast.system.stop).called
        yield ("routes", name, "state"), "held"
    for name in plant.switches:
        for key, value in ("motor", "off"), ("locked", True), ("lock", "locked"), ("target", "red"):
            yield ("switches", name, key), value
    for name, crossing in plant.crossings.items():
        yield ("crossings", name, "warning"), True
        for key in ("gates", "arms") if crossing.gates else ():
            yield ("crossings", name, key), "down"


def _headlines(sheet: Sheet) -> dict[str, tuple[Headline, ...]]:
    plant = sheet.plant
    found: dict[str, tuple[Headline, ...]] = {}
    for name, signal in plant.signals.items():
        proceed = up(f"{name}.HR")
        circuit = proceed.name if signal.automatic else f"{name}.route.clearable"
        idle, remedy = "it has not been cleared", f"Give `clear {name}`."
        found[name] = (
            Headline(~proceed, f"{name} is at stop: ", why_down=circuit, otherwise=idle, remedy=remedy),
            Headline(proceed, f"{name} shows ", value=("signals", name)),
        )
    for name, mast in plant.distants.items():
        off = up(f"{name}.HR")
        found[name] = (
            Headline(
                ~off,
                f"{name} shows {mast.rest.called}: ",
                why_down=f"{name}.DR",
                otherwise="nothing ahead of it can clear it",
            ),
            Headline(off, f"{name} shows ", value=("signals", name)),
        )
    for name in plant.switches:
        free = up(f"{name}.LR")
        found[name] = (
            *found.get(name, ()),
            Headline(free, f"switch {name} is free"),
            Headline(~free, f"switch {name} is locked: ", why_down=free.name),
        )
    for name in plant.crossings:
        warns, quiet = up(f"{name}.warning"), f"{name}.XR"
        found[name] = (
            *found.get(name, ()),
            Headline(warns, f"crossing {name} is warning: ", why_down=quiet, otherwise="its gates are not yet up"),
            Headline(~warns, f"crossing {name} is idle"),
        )
    for name in plant.tracks:
        just, wait = "it has only just cleared, and may have lost its shunt", "Wait for the loss-of-shunt time."
        found[name] = (
            *found.get(name, ()),
            Headline(clear(name), f"{name} is clear"),
            Headline(~clear(name), "", why_down=clear(name).name, otherwise=f"{name}: {just}", remedy=wait),
        )
    for alarm, text in sheet.alarms.items():
        if (name := alarm.removeprefix("alarm:").partition(".")[0]) in found:
            found[name] += (Headline(up(alarm), f"alarm: {text}"),)
    return found
