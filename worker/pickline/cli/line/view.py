"""A line in the terminal."""

import time
from datetime import timedelta
from itertools import cycle
from zlib import crc32

from rich.console import Group
from rich.live import Live
from rich.text import Text

from pickline.cli.console import console, table
from pickline.conveyor.client import Line
from pickline.errors import NotFound
from pickline.validation import printable
from pickline_models import Decision, LineStatus
from pickline_models.line import WaitingPallet
from pickline_models.plurals import counted

_COLOURS = ("cyan", "magenta", "green", "yellow", "blue", "red")
_STATUS_STYLES = {"open": "bold green", "blocked": "bold red", "closed": "bold"}
_WIDEST_CONVEYOR = 60
_MOST_PLACES = 16
_MOST_WAITING, _NAMED_BINS = 8, 3
_RECENT = 6


def describe(decision: Decision) -> str:
    words = [f"{decision.seq:>6}  {decision.action:8}"]
    for field in ("bin", "pallet", "place"):
        if value := getattr(decision, field):
            words.append(f"{field} {value}")
    if decision.reason:
        words.append(f"({decision.code + ': ' if decision.code else ''}{decision.reason})")
    return "  ".join(words)


def print_status(status: LineStatus) -> None:
    console().print(_view(status, []))


def watch_line(line: Line) -> None:
    terminal = console()
    shown = None
    with Live(console=terminal, auto_refresh=False, transient=not terminal.is_terminal) as live:
        while not shown or shown.status != "closed":
            status = line.status()
            if terminal.is_terminal or _without_ages(status) != _without_ages(shown):
                view = _view(status, _recent(line, status))
                if terminal.is_terminal:
                    live.update(view, refresh=True)
                else:
                    terminal.print(view, "")
            shown = status
            time.sleep(0.25 if terminal.is_terminal else 1)


def _without_ages(status: LineStatus | None) -> object:
    ages = {"__all__": {"waited_seconds"}}
    return status and status.model_dump(exclude={"open_pallets": ages, "waiting_pallets": ages})


def _recent(line: Line, status: LineStatus) -> list[Decision]:
    try:
        return list(line.decisions(max(0, status.decisions - _RECENT)))[-_RECENT:]
    except NotFound:
        return list(line.decisions())[-_RECENT:]


def _view(status: LineStatus, recent: list[Decision]) -> Group:
    head = Text.assemble(f"line {status.name}  ", (status.status, _STATUS_STYLES[status.status]))
    if status.status != "closed":
        head.append(f"  {status.worker or 'no worker controls it now'}", "dim")
    if status.reason:
        head.append(f"\nblocked   {printable(status.reason)}", "red")
    if status.remedy:
        head.append(f"\nto free   {printable(status.remedy)}", "yellow")
    if status.problem:
        head.append(f"\nwaits     {printable(status.problem)}", "red")
    if status.gap_event_id:
        stored = printable(repr(status.last_event_id))
        newest = printable(repr(status.gap_event_id))
        head.append(f"\ngap       send again the events after {stored}, up to {newest}", "red")
    latency = "no events yet"
    if status.latency_median_ms is not None:
        latency = (
            f"median {status.latency_median_ms:.1f} ms, "
            f"99th percentile {status.latency_p99_ms:.1f} ms"
        )
    backlog = "unknown" if status.backlog is None else f"{status.backlog:,}"
    counts = (
        f"stacked   {counted(status.stacked, 'bin')}, "
        f"{counted(status.pallets_closed, 'pallet')} closed, {status.rejected:,} rejected\n"
        f"events    {status.events:,} stored, backlog {backlog}\n"
        f"expected  {counted(status.expected, 'bin')}\n"
        f"latency   {latency}"
    )
    if status.status == "closed":
        return Group(head, Text(counts))
    lines = [Text(printable(describe(decision)), "dim") for decision in recent]
    return Group(head, Text(counts), _conveyor(status), Text(), _places(status), Text(), *lines)


def _conveyor(status: LineStatus) -> Text:
    scale = min(1, _WIDEST_CONVEYOR / status.capacity)
    held = sum(status.waiting.values())
    belt = Text("conveyor  ")
    legend = Text(" " * 10)
    drawn = 0
    passed = 0
    for (pallet, bins), mark in zip(status.waiting.items(), cycle("■●")):
        colour = _COLOURS[crc32(pallet.encode()) % len(_COLOURS)]
        passed += bins
        belt.append(mark * (round(passed * scale) - drawn), colour)
        drawn = round(passed * scale)
        if len(legend) < 200:
            legend.append(f"{printable(pallet, 20)}×{bins}  ", colour)
    belt.append("·" * (round(status.capacity * scale) - drawn), "dim")
    belt.append(f"  {held} of {status.capacity}")
    if status.upstream:
        belt.append(f", {status.upstream:,} upstream")
    return belt + "\n" + legend


def _places(status: LineStatus) -> Group:
    taken = {pallet.place: pallet for pallet in status.open_pallets}
    rows: list[tuple[str, ...]] = []
    for place in sorted({*range(1, min(status.places, _MOST_PLACES) + 1), *taken}):
        name = f"{place} disabled" if place in status.disabled_places else str(place)
        if pallet := taken.get(place):
            rows.append((name, *_about(pallet, pallet.stacked)))
        else:
            rows.append((name, "", "free", "", ""))
    longest = sorted(status.waiting_pallets, key=lambda one: -(one.waited_seconds or 0))
    rows += [("waits", *_about(one, status.waiting[one.pallet])) for one in longest[:_MOST_WAITING]]
    return Group(table(["place", "pallet", "bins", "lacks", "waited"], rows))


def _about(pallet: WaitingPallet, bins: int) -> tuple[str, ...]:
    filled = f"{'■' * min(16, bins)} {bins}" + (f" of {pallet.size}" if pallet.size else "")
    lacks = "unknown" if pallet.lacks is None else str(pallet.lacks)
    if pallet.expected:
        more = ", …" if len(pallet.expected) > _NAMED_BINS else ""
        lacks += f": {', '.join(pallet.expected[:_NAMED_BINS])}{more}"
    seconds = pallet.waited_seconds
    waited = "" if seconds is None else str(timedelta(seconds=round(seconds)))
    return pallet.pallet, filled, lacks, waited
