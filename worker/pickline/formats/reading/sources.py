"""The files that one job is read from, with all that says how to read them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from pickline.formats.reading.fields import Purpose
from pickline.formats.reading.notes import Answer, Reading, Unanswered
from pickline.formats.reading.options import Options
from pickline.formats.text import Faults, naming, read_bytes

if TYPE_CHECKING:
    from pickline.formats.reading.sheet import Sheet
    from pickline.formats.reading.table import Table


@dataclass
class File:
    """It is opened once, however often it is read."""

    path: Path
    data: bytes | None = None
    """An upload brings its bytes, and its path is only its name."""
    sheets: dict[str | None, "Sheet"] = field(default_factory=dict)
    """They go by the encoding that was given."""

    def content(self) -> bytes:
        """The bytes are kept, as a pipe gives them only once."""
        if self.data is None:
            with naming(self.path):
                self.data = read_bytes(self.path)
        return self.data


@dataclass
class Sources:
    files: dict[str, File]
    """They go by the names of their tables."""
    options: Options
    purpose: Purpose
    must_be_settled: bool = False
    """Whether a route and a stack-up fail closed too."""
    tables: dict[str, "Table"] = field(default_factory=dict)
    """Each is here as far as the reading has come."""

    @property
    def readings(self) -> list[Reading]:
        return [table.reading for table in self.tables.values()]

    def answered(self, answers: Sequence[Answer]) -> Self:
        """Give the same files, to be read afresh with these answers."""
        return replace(self, options=replace(self.options, answers=answers), tables={})

    def require_no_doubts(self) -> None:
        """Raise all faults and questions together, so that one round of mending will do."""
        tables = self.tables.values()
        faults = [f"{one.reading.source}: {fault}" for one in tables for fault in one.faults]
        if any(reading.questions for reading in self.readings):
            raise Unanswered(self.readings, faults)
        if faults:
            raise Faults(faults)

    def require_options_used(self) -> None:
        named = {
            name: [*table.sheet.headers, *table.lost_in_site] for name, table in self.tables.items()
        }
        if unused := self.options.unused(named):
            raise Faults(unused)
