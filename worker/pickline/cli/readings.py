"""What was read from tables, on standard error."""

from collections.abc import Sequence

from pickline.cli.console import console, table, tell
from pickline.formats import Reading


def tell_readings(readings: Sequence[Reading]) -> None:
    for reading in readings:
        tell(
            f"{reading.table} from {reading.source}: {reading.used:,} of {reading.rows:,} rows used"
        )
        rows = [("title", title[:200]) for title in reading.titles]
        rows += reading.columns.items()
        if reading.passed_over:
            rows.append(("passed over", reading.header_list()))
        rows += [("left out", str(some)) for some in reading.left_out]
        console(stderr=True).print(table(["field", "column"], rows))
        for warning in reading.warning_notes():
            tell(warning.text)
        tell("")
