"""Traffic locking (rule 16): a block has one direction.

Two stations settle it over a line circuit that may lose, delay or repeat what it carries, but never
delivers anything older than `stale`. The receiving end holds `grant` on the line. An end takes the
direction only when it hears the other's grant *and* has withheld its own for longer than `stale`.
So whichever end took it second would have had to hear a grant that was never sent, or was too old to hear.
Nothing else on the line matters to that argument, and a restart begins with no direction at all.
"""

from station.circuits.names import READY, clear, held, late, locked, track_relay
from station.circuits.sheet import Control, Input, Output, Sheet
from station.plan.graph import BACK, HEADINGS, Heading
from station.plan.model import Block
from station.relays.explain import Phrase
from station.relays.expr import FALSE, TRUE, Contact, Expr, all_of, any_of, up, was

BITS = {
    "ask": "asks for the direction",
    "grant": "will receive trains, and sends none",
    "out": "has the direction",
    "empty": "has its part of the block clear, with no route into it",
    "clear": "is clear as far as its first signal",
    "proceed": "shows approach or better at that signal",
    "full": "has a full-speed route there",
}


def draw(sheet: Sheet) -> None:
    for block in sheet.plant.blocks.values():
        name = block.name
        vacant = sheet.relay(f"{name}.vacant", all_of(map(clear, block.tracks)), f"{name} is clear")
        no_route = all_of(~late(locked(track)) for track in block.tracks)
        words = f"traffic in {name} is locked:"
        free = sheet.relay(f"{name}.FL", READY & vacant & no_route, "traffic may be changed", down=words)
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
                f"{name}.{heading}", coils[heading], f"traffic is {heading}ward", down=phrases
            )
        for section in sheet.plant.sections_in(block):
            sheet.require("section", section.name, traffic[block.heading_of(section.end)])
            if sheet.plant.block_beyond(section):
                # Even a call-on needs this bit, which also stands for the neighbour's hand switches.
                sheet.require("section", section.name, up(f"{name}.rx-clear"))
                sheet.require("empty", section.name, _word_has_had_time(sheet, block, section.track))
        sheet.indicate(("blocks", name, "direction"), [(traffic[h], h) for h in HEADINGS], None, "traffic")
        sheet.indicate(("blocks", name, "clear"), [(vacant, True)], False)
        sheet.explains(name, *traffic.values(), free)


def _silent(block: Block) -> Phrase:
    words = f"nothing is heard from {block.neighbour} about {block.name}"
    return Phrase(f"{words}: the line is dead, or that end is starting up or occupied", ~up(f"{block.name}.heard"))


def _one_way(block: Block) -> dict[Heading, Expr]:
    return {heading: TRUE if heading == block.one_way else FALSE for heading in HEADINGS}


def _both_ends_here(sheet: Sheet, block: Block, free: Contact) -> dict[Heading, Expr]:
    sticks = {heading: was(f"{block.name}.{heading}") for heading in HEADINGS}
    turn = {}
    for heading in HEADINGS:
        turn[heading] = sheet.control(Control("traffic", block.name, heading), "block", free | sticks[heading])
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
    }
    for bit, about in BITS.items():
        phrases = [_silent(block), *([Phrase(lacks[bit])] if bit in lacks else [])]
        sheet.input(Input(rx[bit].name, "line", name, f"{block.neighbour} {about}"), off=phrases)
    sheet.indicate(("blocks", name, "line"), [(heard, True)], False)

    if block.one_way:
        coils = _one_way(block)
        tx: dict[str, Expr] = {"ask": FALSE, "grant": coils[inward], "out": coils[outward]}
    else:
        tx = _agree(sheet, block, outward, free, rx)
        coils = {outward: tx["out"] & rx["grant"], inward: tx["grant"] & rx["out"]}

    tracks, signal = sheet.plant.as_far_as_first_signal(block)
    tx["empty"] = free
    tx["clear"] = tx["grant"] & all_of(map(clear, tracks)) & sheet.conditions("boundary", name)
    tx["proceed"] = up(f"{signal}.PR") if signal else FALSE
    tx["full"] = up(f"{signal}.PR") & up(f"{signal}.FR") if signal else FALSE
    for bit, about in BITS.items():
        sheet.output(Output(f"{name}.tx-{bit}", "line", name, f"this station {about}"), tx[bit])
    return coils


def _agree(sheet: Sheet, block: Block, outward: Heading, free: Contact, rx: dict[str, Contact]) -> dict[str, Expr]:
    name = block.name
    asking, receiving, sending = up(f"{name}.ASK"), up(f"{name}.IN"), up(f"{name}.OUT")
    both_free = free & rx["empty"]
    # After a restart the neighbour may still be granting. To take that up again is no reversal, so a train
    # in the block, which would otherwise be stranded there, is no bar.
    decided = was(f"{name}.DS")
    carries_on = READY & ~decided & rx["grant"] & was(f"{name}.QTE")
    sheet.relay(decided.name, decided | asking | receiving | sending, "it has asked or had traffic since the start")
    sheet.book.selectors.update((decided.name, sending.name))
    asked = sheet.control(Control("traffic", name, outward), "block", both_free | late(sending) | carries_on)
    words = f"traffic toward this station is taken at {block.neighbour}: give the control there"
    granted = sheet.relay(f"{name}.granted", late(receiving), "traffic is inward", down=words)
    sheet.control(Control("traffic", name, BACK[outward]), "block", granted)

    # ASK: lapses, so that no control lies stored (rule 3). If both ask at once, the eastern end gives way.
    quiet_ms = block.stale_ms + block.stale_ms // 10 + 1  # a tenth to spare for clocks that run differently
    lapsed = sheet.relay(f"{name}.ATE", late(asking), "no answer", pick_ms=quiet_ms + 2 * block.stale_ms)
    gives_way = rx["ask"] if outward == "west" else FALSE
    coil = (asked | late(asking) & ~lapsed) & both_free & ~late(sending) & ~gives_way
    sheet.relay(asking.name, coil, BITS["ask"])

    # IN: granted on request; and again after a restart, if the neighbour has held the direction throughout.
    sections = sheet.plant.sections_in(block, outward)
    no_route_out = all_of(~late(held(s)) for s in sections if sheet.plant.controlled(s.over))
    resumes = rx["out"] & READY & ~late(sending) & no_route_out
    sheet.relay(receiving.name, ~asking & (late(receiving) | rx["ask"] & both_free | resumes), BITS["grant"])

    # OUT: only once our own last grant is too old for the neighbour to hear.
    quiet = sheet.relay(f"{name}.QTE", ~receiving, "our grant has gone stale", pick_ms=quiet_ms)
    takes = asking & rx["grant"] | asked & carries_on
    sheet.relay(sending.name, ~receiving & (late(sending) | takes & quiet), BITS["out"])
    return {"ask": asking, "grant": receiving, "out": sending}


def _word_has_had_time(sheet: Sheet, block: Block, edge: str) -> Expr:
    """A train that crosses the boundary must be held here until the neighbour's word of it has had time to come."""
    if block.stale_ms <= sheet.plant.timing.loss_of_shunt_ms:
        return TRUE
    crossed = up(f"{block.name}.XTE")
    if crossed.name not in (relay.name for relay in sheet.relays):
        words = f"a train has only just left {edge}"
        sheet.relay(crossed.name, track_relay(edge), "word has had time", pick_ms=block.stale_ms, down=words)
    return crossed
