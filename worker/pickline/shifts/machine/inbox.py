"""What the books know of `sync`: the files that were taken or refused, and what has stopped."""

from collections.abc import Iterator

from pickline.shifts.machine.records import Drops
from pickline.shifts.machine.state import State
from pickline.validation import printable
from pickline_models.shift import AlertCode, Export


def drops(state: State) -> Drops:
    last = state.last_export
    last.drops = last.drops or Drops(awaited_since=state.now)
    return last.drops


def expect(state: State, seconds: float) -> None:
    known = drops(state)
    if not known.patience:
        known.awaited_since = state.now
    known.patience, known.faults = seconds, {}


def refuse(state: State, table: str, name: str, reason: str) -> None:
    first = reason.removeprefix(f"{name}: ").partition("\n")[0]
    drops(state).refused[table] = printable(f"{name} was refused: {first}")


def note_export(state: State, export: Export) -> None:
    """Note a full export, however it came. Stock does not make up for orders that have stopped."""
    if known := state.last_export.drops:
        known.refused = {
            table: text for table, text in known.refused.items() if getattr(export, table) is None
        }
        known.has_had_orders |= export.orders is not None
        if export.orders is not None or not known.has_had_orders:
            known.awaited_since = state.now


def troubles(state: State) -> Iterator[tuple[AlertCode, str, str, str]]:
    """Yield the code, the subject, the text and the action of each alert."""
    if not (known := state.last_export.drops):
        return
    for box, fault in known.faults.items():
        if fault:
            action = "Nothing passes through it until it is mended. Then `sync` goes on by itself."
            yield "folder_failed", box, printable(f"The {box} has failed: {fault}"), action
    for table, text in known.refused.items():
        action = "It is in the inbox's folder `refused`, beside a file that says what to correct."
        yield "export_refused", table, text, action
    since = max(known.awaited_since, state.head.started_at)
    if known.patience and state.now - since > known.patience:
        text = f"No export has come since {state.clock_time(known.awaited_since)}."
        action = "See that the WMS still drops its orders, and that `pickline shift sync` runs."
        yield "exports_stopped", "", text, action
