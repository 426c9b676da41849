"""Traffic locking (rule 16): a block has one direction.

Two stations settle it over a line circuit that may lose, delay or repeat what it carries, but never
delivers anything older than `stale`. The receiving end holds `grant` on the line. An end takes the
direction only when it hears the other's grant *and* has withheld its own for longer than `stale`.
So whichever end took it second would have had to hear a grant that was never sent, or was too old to hear.
Nothing else on the line matters to that argument, and a restart begins with no direction at all.

A block that is occupied before it has had a direction, as after a restart, may be given one all the same
(rule 26). Nothing then shows which way its trains are running, so until it has been seen empty, a signal in it needs
all of it clear ahead.
"""

from station.circuits.names import READY, held, locked
from station.circuits.sheet import Control, Input, Output, Sheet
from station.circuits.standing import moving_lock
from station.circuits.vanish import no_train
from station.names import relays
from station.names.terminals import track_relay
from station.plan.graph import BACK, HEADINGS, Heading
from station.plan.model import Block
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, late, up, was

BITS = {
    "ask": "asks for the direction",
    "grant": "will receive trains, and sends none",
    "out": "has the direction",
    "empty": "has its part of the block clear, with no route into it",
    "clear": "is clear as far as its first signal",
    "proceed": "shows approach or better at that signal",
    "full": "has a full-speed route there",
    "lined": "is lined and locked as far as that signal, though cars may stand there",
}
ASPECT_BITS = {
    "slow": "may be passed at that signal, though perhaps only at slow speed",
    "ahead": "gives no warning of a stop at that signal",
    "straight": "has no turnout to slow for before that signal",
    "through": "has every stop signal off, from that one up to its next distant",
    "distant": "has a distant before that signal",
}
OPTIONAL_BITS = ("lined", *ASPECT_BITS)  # a line on wires, or to an earlier release, works without these


def draw(sheet: Sheet) -> None:
    for block in sheet.plant.blocks.values():
        name = block.name
        vacant = sheet.relay(f"{name}.vacant", no_train(sheet.plant, block.tracks), f"{name} is clear")
        no_route = all_of(~late(locked(track)) for track in block.tracks)
        words = f"traffic in {name} is locked:"
        free = sheet.relay(f"{name}.traffic.free", READY & vacant & no_route, "traffic may be changed", down=words)
        if block.toward:
            coils = _with_neighbour(sheet, block, block.toward, free)
        else:
            coils = _one_way(block) if block.one_way else _both_ends_here(sheet, block, free)

        traffic = {}
        for heading in HEADINGS:
            words = f"traffic in {name} is not {heading}ward"
            if block.one_way == BACK[heading]:
                words = f"{name} is signalled {block.one_way}ward only"
            elif not block.one_way:
                words += f" (the control is `traffic {name} {heading}`)"
            phrases = [Phrase(words)]
            if block.toward and not block.one_way:
                phrases.insert(0, _silent(block))
            traffic[heading] = sheet.relay(
                relays.traffic(name, heading).name, coils[heading], f"traffic is {heading}ward", down=phrases
            )
        for section in sheet.plant.sections_in(block):
            sheet.require("section", section.name, traffic[block.heading_of(section.end)])
            if sheet.plant.block_beyond(section):
                sheet.require("section", section.name, up(f"{name}.rx-clear") | up(f"{name}.rx-lined"))
                sheet.require("at speed", section.name, up(f"{name}.rx-clear"))
                sheet.require("empty", section.name, _word_has_had_time(sheet, block, section.track))
        if not block.one_way:
            _doubt(sheet, block, vacant)
        sheet.indicate(("blocks", name, "direction"), [(traffic[h], h) for h in HEADINGS], None, "traffic")
        sheet.indicate(("blocks", name, "clear"), [(vacant, True)], False)
        sheet.explains(name, *traffic.values(), free)


def in_doubt(block: Block) -> Expr:
    return FALSE if block.one_way else up(f"{block.name}.in-doubt")


def taken(block: Block, heading: Heading) -> Contact:
    """This station's own stick for the direction."""
    return up(f"{block.name}.{heading if not block.toward else 'OUT' if heading == block.toward else 'IN'}")


def _doubt(sheet: Sheet, block: Block, vacant: Contact) -> None:
    name, plant = block.name, sheet.plant
    seen_empty: Expr = FALSE
    for heading in HEADINGS:
        words = f"traffic in {name} was {heading}ward before the restart, and its trains can only go on that way"
        sheet.kept_stick(f"{name}.last-{heading}", taken(block, heading), taken(block, BACK[heading]), words)
        opposing = (s for s in plant.sections_in(block, BACK[heading]) if plant.controlled(s.over))
        beyond = up(f"{name}.rx-clear") if heading == block.toward else TRUE
        seen_empty |= taken(block, heading) & vacant & ~any_of(late(held(s)) for s in opposing) & beyond
    directed = any_of(taken(block, heading) for heading in HEADINGS)
    free = up(f"{name}.traffic.free") & (up(f"{name}.rx-empty") if block.toward else TRUE)
    known = was(f"{name}.known")
    sheet.relay(known.name, known | directed, "it has had a direction since the start")
    sheet.relay(
        f"{name}.stranded", ~known & ~free, "it has long been occupied with no direction", pick_ms=plant.start_up_ms
    )
    sheet.book.selectors.update((known.name, f"{name}.stranded"))
    words = f"{name} may hold a train that is running the other way, so all of it must be clear ahead"
    coil = (directed & ~known & ~free | was(f"{name}.in-doubt")) & ~seen_empty
    doubt = sheet.relay(f"{name}.in-doubt", coil, "its trains may be running either way", up=words)
    for heading in HEADINGS:
        tracks = [end.track for end in block.run(heading)]
        beyond = up(f"{name}.rx-clear") if heading == block.toward else TRUE
        for section in plant.sections_in(block, heading):
            ahead = no_train(plant, tracks[tracks.index(section.track) + 1 :]) & beyond
            sheet.require("at speed", section.name, ~doubt | ahead)


def _found_occupied(block: Block, heading: Heading) -> Expr:
    """It has been occupied with no direction for the release time, and did not run the other way before."""
    return (
        ~was(f"{block.name}.known") & up(f"{block.name}.stranded") & READY & ~was(f"{block.name}.last-{BACK[heading]}")
    )


def _silent(block: Block) -> Phrase:
    words = f"nothing is heard from {block.neighbour} about {block.name}"
    return Phrase(f"{words}: the line is dead, or that end is starting up or occupied", ~up(f"{block.name}.heard"))


def _one_way(block: Block) -> dict[Heading, Expr]:
    return {heading: TRUE if heading == block.one_way else FALSE for heading in HEADINGS}


def _both_ends_here(sheet: Sheet, block: Block, free: Contact) -> dict[Heading, Expr]:
    sticks = {heading: was(f"{block.name}.{heading}") for heading in HEADINGS}
    turn = {}
    for heading in HEADINGS:
        permit = _found_occupied(block, heading) | free | sticks[heading]
        turn[heading] = sheet.control(Control("traffic", block.name, heading), "block", permit)
    sheet.indicate(("blocks", block.name, "line"), [], True)
    return {heading: turn[heading] | sticks[heading] & ~turn[BACK[heading]] for heading in HEADINGS}


def _with_neighbour(sheet: Sheet, block: Block, outward: Heading, free: Contact) -> dict[Heading, Expr]:
    name, inward = block.name, BACK[outward]
    rx = {bit: up(f"{name}.rx-{bit}") for bit in BITS}
    words = f"nothing is heard from {block.neighbour}"
    heard = sheet.relay(f"{name}.heard", any_of(rx.values()), "the line circuit is alive", down=words)
    lacks = {
        "empty": f"{block.neighbour} has a train or a route in {name}",
        "clear": f"{name} is not clear at {block.neighbour}'s end",
        "lined": f"{name} is not lined at {block.neighbour}'s end",
    }
    for bit, about in (BITS | ASPECT_BITS if block.aspect_bits else BITS).items():
        phrases = [_silent(block), *([Phrase(lacks[bit])] if bit in lacks else [])]
        sheet.input(
            Input(f"{name}.rx-{bit}", "line", name, f"{block.neighbour} {about}", required=bit not in OPTIONAL_BITS),
            off=phrases,
        )
    sheet.indicate(("blocks", name, "line"), [(heard, True)], False)

    if block.one_way:
        coils = _one_way(block)
        tx: dict[str, Expr] = {"ask": FALSE, "grant": coils[inward], "out": coils[outward]}
    else:
        tx = _agree(sheet, block, outward, free, rx)
        coils = {outward: tx["out"] & rx["grant"], inward: tx["grant"] & rx["out"]}

    # An automatic signal that leads in from outside locks no route, so a train coming up to it counts as well.
    leading_in = (sheet.plant.signals[s] for section in sheet.plant.sections_in(block, outward) for s in section.over)
    coming = [track for signal in leading_in if signal.automatic for track in (signal.rear, *signal.approach)]
    # So does one that has passed a distant for the neighbour's signal.
    runs = (sight.run for sights in sheet.plant.sights.values() for sight in sights)
    coming += (track for run in runs if sheet.plant.block_past(run.ends[-1]) is block for track in run.tracks)
    empty = free & no_train(sheet.plant, (track for track in coming if track not in block.tracks))
    for bit, coil in (*tx.items(), ("empty", empty)):
        send(sheet, block, bit, coil)
    return coils


def send(sheet: Sheet, block: Block, bit: str, coil: Expr) -> Contact:
    about = f"this station {(BITS | ASPECT_BITS)[bit]}"
    return sheet.output(Output(f"{block.name}.tx-{bit}", "line", block.name, about, bit not in OPTIONAL_BITS), coil)


def _agree(sheet: Sheet, block: Block, outward: Heading, free: Contact, rx: dict[str, Contact]) -> dict[str, Expr]:
    name = block.name
    asking, receiving, sending = up(f"{name}.ASK"), up(f"{name}.IN"), up(f"{name}.OUT")
    both_free = free & rx["empty"]
    # After a restart the neighbour may still be granting. To take that up again is no reversal, so a train
    # in the block, which would otherwise be stranded there, is no bar.
    decided = was(f"{name}.traffic.decided")
    carries_on = READY & ~decided & rx["grant"] & was(f"{name}.quiet.TE")
    sheet.relay(decided.name, decided | asking | receiving | sending, "it has asked or had traffic since the start")
    sheet.book.selectors.update((decided.name, sending.name))
    # A neighbour that has restarted too is silent, so there must be some reason here to think that it will answer.
    answers = was(f"{name}.last-{outward}") | ~free | rx["lined"]
    may_ask = both_free | _found_occupied(block, outward) & answers & ~rx["out"]
    asked = sheet.control(Control("traffic", name, outward), "block", may_ask | late(sending) | carries_on)
    words = f"traffic toward this station is taken at {block.neighbour}: give the control there"
    granted = sheet.relay(f"{name}.granted", late(receiving), "traffic is inward", down=words)
    sheet.control(Control("traffic", name, BACK[outward]), "block", granted)

    # ASK: lapses, so that no control lies stored (rule 3). If both ask at once, the eastern end gives way.
    quiet_ms = block.stale_ms + block.stale_ms // 10 + 1  # a tenth to spare for clocks that run differently
    lapsed = sheet.relay(f"{name}.answer.TE", late(asking), "no answer", pick_ms=quiet_ms + 2 * block.stale_ms)
    gives_way = rx["ask"] if outward == "west" else FALSE
    coil = (asked | late(asking) & ~lapsed) & may_ask & ~late(sending) & ~gives_way
    sheet.relay(asking.name, coil, BITS["ask"])

    # IN: granted on request; and again after a restart, if the neighbour has held the direction throughout.
    sections = sheet.plant.sections_in(block, outward)
    no_route_out = all_of(~late(moving_lock(sheet)(s)) for s in sections if sheet.plant.controlled(s.over))
    resumes = rx["out"] & READY & ~late(sending) & no_route_out
    grants = rx["ask"] & (both_free | _found_occupied(block, BACK[outward]))
    sheet.relay(receiving.name, ~asking & (late(receiving) | grants | resumes), BITS["grant"])

    # OUT: only once our own last grant is too old for the neighbour to hear.
    quiet = sheet.relay(f"{name}.quiet.TE", ~receiving, "our grant has gone stale", pick_ms=quiet_ms)
    takes = asking & rx["grant"] | asked & carries_on
    sheet.relay(sending.name, ~receiving & (late(sending) | takes & quiet), BITS["out"])
    return {"ask": asking, "grant": receiving, "out": sending}


def _word_has_had_time(sheet: Sheet, block: Block, edge: str) -> Expr:
    """A train that crosses the boundary must be held here until the neighbour's word of it has had time to come."""
    if block.stale_ms <= sheet.plant.timing.loss_of_shunt_ms:
        return TRUE
    crossed = up(f"{block.name}.crossed.TE")
    if not sheet.has(crossed.name):
        words = f"a train has only just left {edge}"
        sheet.relay(crossed.name, track_relay(edge), "word has had time", pick_ms=block.stale_ms, down=words)
    return crossed
