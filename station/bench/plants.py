"""Station files to time."""

SIDING_ENDS = 7  # three signals each
CROSSING = """
format = 1
name = "bench-crossing"
plan = ["WA 2R> 1T 2T 3T"]

[crossings.road]
islands = ["2T"]
approaches = ["1T", "3T"]
"""


def sidings(ends: int = SIDING_ENDS, debounce_ms: int | None = None, name: str = "bench") -> str:
    """A single track with passing sidings. Signal 1R stands before switch 1, whose main track is M1."""
    plan = []
    for n in range(1, ends + 1):
        if n % 2:
            plan += [f"A{n} {n}R> {n}T[{n}N] <{n}LA M{n}", f"A{n} {n}R> {n}T[{n}R] <{n}LB S{n}"]
        else:
            plan += [f"{w}{n - 1} {n}R{w}> {n}T[{n}{lie}] <{n}L A{n + 1}" for w, lie in ("MN", "SR")]
    lines = ["format = 1", f'name = "{name}"', "plan = [", *(f'  "{line}",' for line in plan), "]"]
    lines += ["[timing]", 'loss_of_shunt = "0 s"', "[signals.1R]", 'approach = ["A1"]']
    if debounce_ms is not None:  # the track is worked far faster than any train could
        lines += ["[hardware]", f'debounce = "{debounce_ms} ms"', "chatter = 100000"]
    return "\n".join([*lines, ""])
