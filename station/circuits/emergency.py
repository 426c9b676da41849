"""Sealed emergency releases (rule 24). One frees a switch from its failed track; another frees a signal's route."""

from station.circuits.names import READY, STEADY, ahead, clear, entered, holding, just_cleared, may_lie, steered
from station.circuits.sheet import Control, Input, Sheet
from station.names import relays
from station.plan.model import Signal, Switch
from station.plant.routes import Section
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was

_FLICKER_MS = 100
RESTORED_MS = 2_000  # no hand restores a key and reverses it again in less


def key(owner: Switch | Signal) -> Expr:
    """The release is reversed."""
    return up(f"{owner.name}.release.reversed") if owner.emergency_release else FALSE


def window(owner: Switch | Signal) -> Expr:
    """Its time has run and it has not been used."""
    return relays.release_in_effect(owner.name) if owner.emergency_release else FALSE


def draw(sheet: Sheet) -> None:
    plant = sheet.plant
    for name, switch in plant.switches.items():
        if switch.emergency_release:
            # A train that comes onto the points after the key was turned is not the failure that it was turned for.
            rears = (rear for track in switch.tracks for s in plant.sections_on[track] for rear in s.before)
            held_rears = dict.fromkeys(rear for rear in rears if plant.controlled(rear.over))
            arrives = any_of(map(entered, switch.tracks))
            arrives |= any_of(late(holding(rear)) & just_cleared(rear.track) for rear in held_rears)
            _release(sheet, name, "switch", plant.signals_over(switch), arrives, up(f"{name}.WZ"))
    for name, signal in plant.signals.items():
        if signal.emergency_release:
            tracks = dict.fromkeys(track for route in plant.routes_from[name] for track in route.tracks)
            # It has no stroke to wait for, so it acts once, as its time runs out.
            _release(sheet, name, "signal", [name], any_of(map(entered, tracks)), window(signal))


def _release(sheet: Sheet, name: str, kind: str, signals: list[str], train_arrives: Expr, acts: Expr) -> None:
    knife = sheet.input(Input(f"{name}.release", "release", name, "sealed emergency release", required=False))
    words = f"the emergency release of {kind} {name} is reversed"
    controls = Control("release", name), Control("restore", name)
    by_control = sheet.latch(f"{name}.released", *controls, "emergency release", words, sealed=True)
    operated = sheet.relay(f"{name}.release.reversed", knife | by_control, "the release is reversed", up=words)
    sheet.alarm(f"{name}.release", operated, words)

    # ETE: the whole time runs with every signal over it at stop and no train moving, for any train to halt.
    proceed = any_of(late(relays.proceed(signal)) for signal in signals)
    coil = operated & ~proceed & ~train_arrives
    run = sheet.relay(f"{name}.release.TE", coil, "its time has run", pick_ms=sheet.plant.start_up_ms)
    sheet.countdowns.append((name, run.name, operated))

    # One use spends it until the key is restored. So does a proceed aspect or a train, or a forgotten key would
    # free the switch under that train; and so does a restart, which forgets whether it was used.
    armed, spent = was(f"{name}.key.armed"), was(f"{name}.release.used")
    used = run & acts
    spoilt = proceed | late(run) & train_arrives | knife & (~READY | ~armed)
    used_up = sheet.relay(spent.name, operated & (spent | used | spoilt), "the release is used up")
    sheet.relay(relays.release_in_effect(name).name, run & ~spent & ~(knife & ~armed), "the release is in effect")
    sheet.book.selectors.add(relays.release_in_effect(name).name)
    words = f"the emergency release of {kind} {name} is used up; restore it before it is operated again"
    sheet.alarm(f"{name}.release-used", used_up, words)

    # A dead input reads just as a restored key does. So the key is armed again only while the inputs are sound,
    # and after a use only once it has rested.
    restored = sheet.relay(f"{name}.key.restored", ~knife & STEADY, "the key is restored", pick_ms=_FLICKER_MS)
    rested = sheet.relay(f"{name}.key.rested", ~knife & STEADY, "the key has lain restored", pick_ms=RESTORED_MS)
    must_rest = sheet.relay(
        f"{name}.key.used", knife & used | was(f"{name}.key.used") & ~rested, "the key has been used"
    )
    sheet.relay(armed.name, restored & ~must_rest | armed & ~(knife & used_up), "the key has been seen restored")


class Releases:
    """What the releases do to route locking."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, plant = sheet, sheet.plant
        self._switches = plant.switches_on
        # By section, for the switches from there to the route's end.
        self.sealed = ahead(
            sheet, "unsealed", "no release reversed", lambda s: ~any_of(map(key, self._switches[s.track]))
        )
        idle = ahead(
            sheet, "unreleased", "no release in effect", lambda s: ~any_of(map(window, self._switches[s.track]))
        )
        self.in_effect = {section: ~circuit for section, circuit in idle.items()}
        self._by_signal: dict[Section, Expr] = {}
        for section in plant.sections:
            coil = any_of(steered(section, plant.first_sections[s]) & window(plant.signals[s]) for s in section.signals)
            coil |= any_of(steered(section, rear.after) & self._by_signal[rear] for rear in section.before)
            if coil != FALSE:
                coil = sheet.relay(
                    f"{section.name}.released", coil & may_lie(section.way.switches), "its route is being released"
                )
            self._by_signal[section] = coil

    def excuses(self, section: Section) -> Expr:
        """The occupancy of this section is taken for a failure, and holds nothing. Ask once for each section."""
        own_track = any_of(map(window, self._switches[section.track]))
        if self._by_signal[section] == FALSE:
            return own_track
        return own_track | self._by_signal[section] & ~self._train_on(section)

    def _train_on(self, section: Section) -> Contact:
        """A signal's release cannot know which track has failed, so it spares each that a train was seen to enter."""
        plant, name = self._sheet.plant, f"{section.name}.entered"
        behind = dict.fromkeys(rear.track for rear in plant.graph.behind(section.end))
        comes = entered(section.track) & ~all_of(late(clear(track)) for track in behind)
        # Once it has left the next track as well, what remains here is a failure.
        gone = any_of(steered(beyond, section.after) & self._has_left(beyond) for beyond in section.after)
        gone |= clear(section.track) & ~late(holding(section))
        return self._sheet.kept_stick(name, comes, gone, f"a train was seen to enter {section.track}")

    def _has_left(self, section: Section) -> Expr:
        if section.after:
            return was(f"{section.name}.left")
        beyond = [end.track for end in self._sheet.plant.graph.joints[section.end]]
        return just_cleared(section.track) & (
            any_of(~clear(track) for track in beyond) if not self._sheet.plant.graph.is_edge(section.end) else TRUE
        )
