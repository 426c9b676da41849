"""What drivers read from the lamps, and for how long they then cannot stop."""

from station.plan.model import Signal
from station.proof.railway.layout import Railway
from station.proof.railway.names import (
    calling_on,
    committed,
    earlier,
    enters,
    expected,
    invites,
    long_clear,
    occupied,
    on,
    passes,
    promised,
    promises,
    running,
    stopped,
)
from station.proof.railway.reading import fast_aspects, read_lamps
from station.relays.expr import FALSE, TRUE, Contact, Expr, any_of

_STOPS = "Drivers obey the lamps. One who loses a signal may run past it, but only until its `release` has run."
_SIGHT = (
    "A driver counts on a signal only from its `approach` tracks, or after a green at the one before."
    " With no list it is from anywhere; for an automatic signal, from the track behind it."
)
_SEALED = "Whoever uses a signal's sealed release has seen that no train is running on its route."
_TURNS_BACK = "A train on a loop that is given the signal behind it does not go on the way that it came."


def draw(railway: Railway) -> None:
    for signal in railway.plan.signals.values():
        _driver(railway, signal, _lamps(railway, signal))
        _exceptions(railway, signal)
    masts = railway.plan.masts.values()
    if any(mast.reads_two_ahead for mast in masts):
        railway.gaps.append("with trains: that a stop is announced two signals before it. Only its rule is proved")
    if any(mast.proved_arms for mast in masts):
        railway.gaps.append("with trains: an arm that sticks off. Only its rule is proved")


def _lamps(railway: Railway, signal: Signal) -> Contact:
    """Returns a contact that is closed while the signal calls a train on."""
    name, terminals, mast = signal.name, railway.terminals, signal.mast
    shown = read_lamps(railway, mast)
    restricting = shown.pop(mast.on_sight.name) if mast.on_sight else FALSE
    # A dwarf has no better aspect, so restricting gives a train the line too, unless it was asked for as a call-on.
    call_on, asked = calling_on(name), terminals.controls.get(f"clear {name} call-on", FALSE)
    dark = ~any_of(terminals.steady[f"{name}.{lamp}"] for lamp in mast.lamp_names) if mast.lit_by else FALSE
    railway.keep(call_on, (restricting | dark) & (asked | earlier(call_on)))
    railway.keep(invites(name), any_of(shown.values()) | restricting & ~call_on)
    railway.keep(promises(name), any_of(shown[aspect] for aspect in fast_aspects(mast)))
    railway.blame.append((committed(name) & invites(name), f"expect {name} {mast.rest.called}"))
    return call_on


def _driver(railway: Railway, signal: Signal, calls_on: Contact) -> None:
    name, graph, relying = signal.name, railway.plan.graph, committed(signal.name)
    listed = () if signal.automatic else signal.approach
    in_sight: Expr = any_of(map(occupied, dict.fromkeys((signal.rear, *listed)))) | expected(name)
    if not listed and not signal.automatic:
        railway.odd("trains out of sight", relying & ~in_sight)
        in_sight = TRUE

    at_post = any_of(earlier(on(post.way)) & any_of(map(enters, graph.ahead(post))) for post in graph.posts[name])
    railway.keep(passes(name), earlier(relying) & at_post & ~calls_on)
    # A call-on is a new aspect, and the driver acts on that instead.
    saw = invites(name) | (earlier(promised(name)) | earlier(relying) & ~passes(name)) & ~calls_on
    railway.keep(relying, railway.choose(f"rely on {name}") & in_sight & saw)
    railway.keep(stopped(name), ~invites(name) & ~promised(name), signal.release_ms)
    railway.rule_out(stopped(name) & (relying | passes(name)), _STOPS)
    railway.assume(_SIGHT)
    railway.odd("needless drivers", relying & ~earlier(relying))
    railway.events += [
        (relying & ~earlier(relying), f"A driver is now relying on {name}."),
        (relying & earlier(invites(name)) & ~invites(name), f"{name} drops, but its driver cannot stop at once."),
    ]


def _exceptions(railway: Railway, signal: Signal) -> None:
    name, graph, terminals = signal.name, railway.plan.graph, railway.terminals
    beyond = railway.run_from(railway.beyond(name))
    if (key := terminals.inputs.get(f"{name}.release")) is not None and name not in railway.plan.switches:
        operated = key | terminals.controls[f"release {name}"]
        railway.rule_out(operated & any_of(running(railway, end) for end in beyond), _SEALED)
        railway.odd("sealed releases", operated)
    backward = [post.other for post in graph.posts[name]]
    if {end.track for end in beyond}.intersection(end.track for end in railway.run_from(backward)):
        whole = railway.spread(
            f"standing at {name}",
            dict.fromkeys(backward, ~long_clear(signal.rear)),
            lambda end: (
                (rear, ~long_clear(end.track)) for rear in graph.behind(end) if rear not in graph.signal_after
            ),
        )
        goes_back = any_of(running(railway, end) & whole[end] for end in railway.run_from(backward))
        railway.rule_out(invites(name) & (goes_back | earlier(goes_back)), _TURNS_BACK)
