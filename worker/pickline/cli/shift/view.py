"""A shift in the terminal."""

import time
from datetime import datetime, tzinfo

from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from pickline.cli.console import console, say, table
from pickline.shifts.client import Shift
from pickline.validation import printable
from pickline_models.shift import OrderStatus, ShiftEvent, ShiftStatus

_RECENT = 6
_MOST_PICKERS, _MOST_ALERTS, _MOST_NOT_PICKED = 24, 8, 20
_BAR = 20


def describe(event: ShiftEvent, zone: tzinfo) -> str:
    return f"{event.seq:>6}  {event.at.astimezone(zone):%H:%M:%S}  {event.text}"


def print_order(order: OrderStatus) -> None:
    due = f", due {order.due:%Y-%m-%d %H:%M}" if order.due else ""
    say(f"Order {order.order} is {order.state}{due}{': ' + order.reason if order.reason else ''}")
    lines = [
        (one.sku, one.line_id, one.lot, one.shown, one.handed_out, one.left) for one in order.lines
    ]
    console().print(table(["sku", "line", "lot", "open", "handed out", "left"], lines))
    for step in order.history or ():
        say(f"{step.at:%Y-%m-%d %H:%M:%S}  {step.text}")


def print_status(status: ShiftStatus) -> None:
    console().print(_view(status, []))


def watch_shift(shift: Shift) -> None:
    """Where the output is no terminal, it is printed anew after each event."""
    terminal = console()
    shown = None
    with Live(console=terminal, auto_refresh=False, transient=not terminal.is_terminal) as live:
        while not shown or shown.status != "closed":
            status = shift.status()
            recent = list(shift.events(max(0, status.events - _RECENT)))[-_RECENT:]
            if terminal.is_terminal:
                live.update(_view(status, recent), refresh=True)
            elif not shown or shown.events != status.events:
                terminal.print(_view(status, recent), "")
            shown = status
            time.sleep(0.5)


def _view(status: ShiftStatus, recent: list[ShiftEvent]) -> Group:
    style = "bold green" if status.status == "open" else "bold"
    head = Text.assemble(f"shift {status.name}  ", (status.status, style), f"  {status.now:%H:%M}")
    if status.line:
        head.append(f"  line {status.line}", "dim")
    if status.followed_by:
        head.append(f"  taken over by {status.followed_by}", "dim")
    if status.is_planning:
        head.append("  planning", "yellow")
    counts = (
        f"orders    {_counts({str(state): count for state, count in status.orders.items()})}\n"
        f"carts     {_counts({str(state): count for state, count in status.carts.items()})}\n"
        f"pace      {status.pace:.0%} of the rules' time, "
        f"with a margin of {status.margin_seconds / 60:.0f} min"
    )
    zone = status.now.tzinfo
    assert zone
    events = Text("\n".join(printable(describe(event, zone)) for event in recent), "dim")
    parts: list[RenderableType] = [head, Text(counts)]
    tables = _locations(status), _cut_offs(status), _pickers(status), _not_picked(status)
    for part in _alerts(status), *tables, events:
        if part:
            parts += [Text(), part]
    return Group(*parts)


def _counts(by_state: dict[str, int]) -> str:
    named = [f"{count:,} {state.replace('_', ' ')}" for state, count in by_state.items() if count]
    return ", ".join(named) or "none"


def _alerts(status: ShiftStatus) -> Text:
    text = Text()
    for alert in status.alerts[:_MOST_ALERTS]:
        text.append(f"! {printable(alert.text)}\n", "red")
        text.append(f"  {alert.action} ({printable(alert.id)})\n", "dim")
    if (more := len(status.alerts) - _MOST_ALERTS) > 0:
        text.append(f"and {more:,} more alerts, which --json shows", "red")
    text.rstrip()
    return text


def _locations(status: ShiftStatus) -> RenderableType | None:
    rows = [(one.task, one.location, one.sku, one.lot) for one in status.locations]
    return table(["to do", "location", "sku", "lot"], rows) if rows else None


def _cut_offs(status: ShiftStatus) -> RenderableType | None:
    rows = []
    for one in status.cut_offs:
        done = round(_BAR * one.picked / max(1, one.orders))
        progress = f"{'■' * done}{'·' * (_BAR - done)} {one.picked:,} of {one.orders:,}"
        rows.append(
            (
                _time(one.due),
                one.state.replace("_", " "),
                progress,
                one.late,
                one.at_risk,
                _time(one.done_by),
            )
        )
    headers = ["due", "state", "picked", "late", "at risk", "last cart back"]
    return table(headers, rows) if rows else None


def _pickers(status: ShiftStatus) -> RenderableType | None:
    rows: list[tuple[object, ...]] = [
        (one.name, one.state, one.cart, _time(one.expected_back), one.carts, f"{one.pace:.0%}")
        for one in status.pickers[:_MOST_PICKERS]
    ]
    if (more := len(status.pickers) - _MOST_PICKERS) > 0:
        rows.append((f"{more:,} more", *[None] * 5))
    return table(["picker", "state", "cart", "back by", "carts", "time"], rows) if rows else None


def _not_picked(status: ShiftStatus) -> RenderableType | None:
    lines = status.not_picked or []
    rows: list[tuple[object, ...]] = [
        (one.order, one.sku, one.quantity) for one in lines[:_MOST_NOT_PICKED]
    ]
    if (more := len(lines) - _MOST_NOT_PICKED) > 0:
        rows.append((f"{more:,} more, which --json shows", None, None))
    return table(["not picked", "sku", "units"], rows) if rows else None


def _time(moment: datetime | None) -> str:
    return f"{moment:%H:%M}" if moment else ""
