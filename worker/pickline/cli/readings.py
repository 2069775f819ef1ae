"""What was read from tables, on standard error."""

from collections.abc import Sequence

from pickline.cli.console import console, table, tell
from pickline.formats import Reading
from pickline.formats.reading.notes import guess_note


def tell_readings(readings: Sequence[Reading]) -> None:
    """The questions stand first, and apart. That it is a guess is said last."""
    if questions := [note.text for reading in readings for note in reading.question_notes()]:
        for line in (*questions, ""):
            tell(line)
    for reading in readings:
        how = ", as settled" if reading.is_settled else ""
        used = f"{reading.used:,} of {reading.rows:,} rows used"
        tell(f"{reading.table} from {reading.source}: {used}{how}")
        rows = list(reading.columns.items())
        if reading.passed_over:
            rows.append(("passed over", reading.header_list()))
        rows += [("left out", str(some)) for some in reading.left_out]
        console(stderr=True).print(table(["field", "column"], rows))
        for warning in reading.warning_notes():
            tell(warning.text)
        tell("")
    if note := guess_note(readings):
        tell(note.text)
