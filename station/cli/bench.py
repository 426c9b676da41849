"""`station bench`."""

import sys
from typing import Annotated, Any

import typer

_LINES = (
    "Edge to stop lamp, {signals} signals   median {reaction_median_us:.0f} us, p99 {reaction_p99_us:.0f} us",
    "The floor: copy a pin            median {floor_median_us:.0f} us, p99 {floor_p99_us:.0f} us",
    "With 1 ms of debounce            median {reaction_1ms_debounce_median_us:.0f} us",
    "Start to first scan              {start_s:.2f} s; ten times the plant, {start_tenfold_s:.2f} s",
    "Resident memory                  {resident_mib:.1f} MiB; ten times the plant, {resident_tenfold_mib:.1f} MiB",
    "Idle CPU                         {idle_cpu_percent:.1f}%; ten times the plant, {idle_cpu_tenfold_percent:.1f}%",
    "A scan that changes a signal     {scan_us:.0f} us; ten times the plant, {scan_tenfold_us:.0f} us",
    "Flasher period under stress      at worst {flasher_worst_period_error_percent:.2f}% out",
    "Cancel among {flood_per_s} controls/s     median {cancel_in_flood_median_ms:.0f} ms, "
    "worst {cancel_in_flood_worst_ms:.0f} ms; memory grew {flood_growth_mib:.1f} MiB",
)


def bench(
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    full: Annotated[
        bool, typer.Option("--full", help="Also start-up, memory, a large plant, and every core under load.")
    ] = False,
) -> None:
    """Time the service on this machine. It uses mock pins and a broker of its own."""
    import json
    import logging
    from contextlib import suppress

    from station.bench.suite import measure
    from station.office.running import until_stopped

    logging.getLogger("station").setLevel(logging.ERROR)
    found: dict[str, Any] = {}

    async def main() -> None:
        found.update(await measure(full, lambda news: print(news, file=sys.stderr)))

    until_stopped(main())  # so that a signal ends the broker too
    if not found:
        raise typer.Exit(130)
    if as_json:
        print(json.dumps(found))
        return
    for line in _LINES:
        with suppress(KeyError):  # it was not measured
            print(line.format_map(found))
