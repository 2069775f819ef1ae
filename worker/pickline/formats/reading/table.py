"""A table while it is read: the columns taken, the rows left out, and the doubts that remain."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import compress, count, repeat
from operator import is_
from typing import Any, TypeVar

from pickline.formats.reading import cells, dates
from pickline.formats.reading.cells import Cell, Fault
from pickline.formats.reading.names import plain
from pickline.formats.reading.notes import Option, Question, Reading, some_of
from pickline.formats.reading.rules import Rule, Rules, positions
from pickline.formats.reading.sheets import Sheet
from pickline_models import limits

_T = TypeVar("_T")

FILTERED = Fault("filtered out", "it is filtered out", is_loss=False)
UNORDERED = Fault("stock that nobody ordered", "nobody ordered it", is_loss=False)
_NUMERIC_ROLES = (
    "ordered", "open", "done", "base", "on_hand", "available", "reserved", "money", "amount",
)  # fmt: skip
"""Those that a system writes alike. Positions and weights are often added by hand."""
_DATE_ROLES = "expires", "received", "due"


class Table:
    """Columns go by their position, and rows by their index among those that filters kept."""

    def __init__(self, name: str, source: str, sheet: Sheet, rules: Rules) -> None:
        self.name = name
        self.headers = sheet.headers
        self.rules = rules
        self.reading = Reading(name, source, len(sheet.numbers))
        self.doubts: list[str] = []
        self.out: dict[int, Fault] = {}
        self.first: dict[str, int] = {}
        """Each field's column."""
        self.filtered: set[int] = set()
        self.notices: list[str] = []
        self.settled_as: dict[str, list[int]] = {}
        """All the columns of each field, as a site file would name them."""
        self.verdicts: dict[int, dict[Cell, str]] = {}
        """For each column that decides which rows count: `leave_out` or `hold`, by value."""
        self.values_seen: dict[int, list[Cell]] = {}
        """Of such a column, where rows have been dropped for them."""
        self.found_dates: str | None = None
        self.found_decimal: str | None = None
        self.settlement = rules.settlement(name)
        self.reading.is_settled = self.settlement is not None
        self.sheet = sheet
        self._named = rules.columns_in(name, sheet.headers)
        self.ignored = rules.ignored_in(name, sheet.headers)
        self.roles = rules.roles_in(name, sheet.headers)
        """All guesses start from these. In a settled table, only the site file gives any."""
        for ranks in self.roles.values():
            for at in self.ignored:
                ranks.pop(at, None)
        named = [rule for of_field in self._named.values() for rule in of_field]
        self._claimed = {at for rule in named for at in positions(rule.value, sheet.headers)}
        self._taken: set[int] = set()
        self._distinct: dict[int, dict[Cell, None]] = {}
        self.dropped: list[tuple[int, Fault]] = []
        sheet.columns += [[] for _ in sheet.headers[len(sheet.columns) :]]

    def __len__(self) -> int:
        return len(self.sheet.numbers)

    def __getitem__(self, at: int) -> list[Cell]:
        return self.sheet.columns[at]

    def distinct(self, at: int) -> Collection[Cell]:
        """The column's values as they first stand, without the empty one."""
        if at not in self._distinct:
            self._distinct[at] = dict.fromkeys(self[at])
            self._distinct[at].pop(None, None)
        return self._distinct[at]

    def values(self, at: int) -> list[Cell]:
        """The same with the empty one, if the column has it."""
        return [*self.distinct(at), None] if None in self[at] else list(self.distinct(at))

    def replace(self, at: int, column: list[Cell]) -> None:
        self.sheet.columns[at] = column
        self._distinct.pop(at, None)

    # Columns

    def named(self, field: str) -> list[int] | None:
        """The columns that the user names for a field, which may be none on purpose."""
        if field not in self._named:
            return None
        return [at for rule in self._named[field] for at in self.find(rule, rule.value)]

    def find(self, rule: Rule, header: str) -> list[int]:
        rule.is_used = True
        found = positions(header, self.headers)
        if header and not found:
            self.doubt(f"{rule.origin}: there is no {header!r} among {some_of(self.headers, 30)}")
        return found

    def with_role(self, *roles: str) -> set[int]:
        """The columns whose headers fit any of these roles, whether they are free or taken."""
        return {at for role in roles for at in self.roles.get(role, ())}

    def candidates(self, role: str, fits: Callable[[int], bool] | None = None) -> list[int]:
        """The free columns whose headers and values fit a role, the best first."""
        ranks = self.roles.get(role, {})
        free = (at for at in ranks if at not in self._taken and at not in self._claimed)
        return sorted(filter(fits, free) if fits else free, key=lambda at: self.rank(role, at))

    def rank(self, role: str, at: int) -> tuple[bool, int, str]:
        is_empty = not self.distinct(at)
        return is_empty, self.roles.get(role, {}).get(at, 99), plain(self.headers[at])

    def best(self, role: str, field: str, fits: Callable[[int], bool] | None = None) -> int | None:
        """Two that are as good as each other, and differ, are a doubt."""
        found = self.candidates(role, fits)
        tied = [at for at in found if self.rank(role, at)[:2] == self.rank(role, found[0])[:2]]
        is_label = field in ("order", "sku", "pick_list", "id", "lot")
        if not all(self.agree(tied[0], at, is_label) for at in tied[1:]):
            self.ask_which(field, tied)
        return found[0] if found else None

    def agree(self, one: int, other: int, as_labels: bool) -> bool:
        """As labels, two columns agree if they tell the same rows apart."""
        if one == other:
            return True
        pairs = set(zip(self[one], self[other], strict=True))
        if as_labels:
            return len(pairs) == len(set(self[one])) == len(set(self[other]))
        numbers = ((cells.as_number(a, "."), cells.as_number(b, ".")) for a, b in pairs if a != b)
        return all(a == b and isinstance(a, float) for a, b in numbers)

    def take(self, field: str, *roles: str, fits: Callable[[int], bool] | None = None) -> list[int]:
        """The columns of a field: those that the user names, or the best for the first role."""
        if field in self.first:
            return self.named(field) or [self.first[field]]
        found = self.named(field)
        if found is None:
            best = (self.best(role, field, fits) for role in roles or [field])
            found = next(([at] for at in best if at is not None), [])
        self.note(field, found)
        return found

    def take_any(self, field: str) -> list[int]:
        """The same for a field that a table can do without, so that a tie is no doubt."""
        found = self.named(field)
        if found is None:
            found = self.candidates(field, self.is_filled)[:1]
        self.note(field, found)
        return found

    def note(self, field: str, columns: Sequence[int]) -> None:
        if columns:
            self._taken.update(columns)
            self.first[field] = columns[0]
            self.settled_as[field] = list(columns)
            self.reading.columns[field] = " / ".join(repr(self.headers[at]) for at in columns)

    def consult(self, field: str, at: int) -> None:
        """Note one more column that bears on a field."""
        if field in self.first:
            self.extend(field, f" and {self.headers[at]!r}", at)
            self.settled_as[field].append(at)
        else:
            self.note(field, [at])

    def extend(self, field: str, step: str, *columns: int) -> None:
        self._taken.update(columns)
        self.reading.columns[field] += step

    def free(self) -> list[int]:
        return [at for at, header in enumerate(self.headers) if header and at not in self._taken]

    def is_judged(self, at: int) -> bool:
        """Whether the user has said what a column means."""
        return at in self.filtered or at in self.ignored or at in self._claimed

    def is_filled(self, at: int) -> bool:
        return bool(self.distinct(at))

    def is_numeric(self, at: int) -> bool:
        return not len(self) or any(map(cells.is_number, self.distinct(at)))

    # Cells

    def read(self, at: int, meaning: Callable[[Cell], _T | Fault]) -> list[_T | Fault]:
        known = {cell: meaning(cell) for cell in (None, *self.distinct(at))}
        for cell, value in known.items():
            if isinstance(value, Fault):
                known[cell] = value._replace(header=self.headers[at])
        return list(map(known.__getitem__, self[at]))

    def ids(self, columns: Sequence[int]) -> list[str | Fault]:
        """Several columns are joined, and only the first of them must be filled."""
        is_text = self.sheet.is_text
        is_decimal = cells.are_decimal_ids(self.distinct(columns[0]))

        def meaning(cell: Cell) -> str | Fault:
            text = cells.as_id(cell, is_text)
            return text[:-2] if is_decimal and isinstance(text, str) and text[0].isdigit() else text

        first: list[Any] = self[columns[0]]
        is_plain = not is_decimal and cells.are_ids_as_they_stand(self.distinct(columns[0]))
        found = first if is_plain and None not in first else self.read(columns[0], meaning)
        for at in columns[1:]:
            found = list(map(_joined, found, self.read(at, cells.as_id)))
        return found

    def labels(self, columns: Sequence[int]) -> list[str | None]:
        """Ids that a row can do without."""
        if not columns:
            return [None] * len(self)
        return [None if isinstance(label, Fault) else label for label in self.ids(columns)]

    def numbers(
        self, at: int, usual: str | None = None, blank: float | None = None
    ) -> list[float | Fault]:
        """The decimal mark is the one that this column shows, or else the others do.

        With `blank`, an empty cell or a dash counts as that.
        """
        decimal: str | None = self.rules.decimal or self.rules.of_site(self.name).decimal
        if not decimal and any(map(cells.has_two_readings, self.distinct(at))):
            marks = cells.decimal_marks(self.distinct(at))
            if not marks:
                for other in self.with_role(*_NUMERIC_ROLES):
                    marks |= cells.decimal_marks(self.distinct(other))
            if len(marks) == 1:
                decimal = marks.pop()
            elif not marks:
                decimal = usual
            self.found_decimal = self.found_decimal or (decimal if decimal != usual else None)

        def meaning(cell: Cell) -> float | Fault:
            is_blank = cell is None or cell == "-"
            return blank if is_blank and blank is not None else cells.as_number(cell, decimal)

        return self.read(at, meaning)

    def date_order(self, at: int) -> str | None:
        """The column settles day and month, or else the table's other dates do."""
        if given := self.rules.dates or self.rules.of_site(self.name).dates:
            return given
        shown = dates.orders_shown(self.distinct(at))
        if not shown:
            for other, header in enumerate(self.headers):
                if "date" in header.lower() or other in self.with_role(*_DATE_ROLES):
                    shown |= dates.orders_shown(self.distinct(other))
        order = shown.pop() if len(shown) == 1 else None
        self.found_dates = self.found_dates or order
        return order

    # Rows

    def broken(self) -> dict[int, Fault]:
        """The rows that could not be cut into cells."""
        faults = self.sheet.faults
        if not faults:
            return {}
        return {
            row: Fault("a row is broken", faults[number])
            for row, number in enumerate(self.sheet.numbers)
            if number in faults
        }

    def leave_out(self, values: Iterable[object]) -> None:
        """The rows whose value is a fault. Each keeps the first that is found."""
        listed: list[Any] = list(values)
        # This runs over millions of cells, so the loop that finds the faults stays in C.
        is_fault = map(is_, map(type, listed), repeat(Fault))
        for index in compress(count(), is_fault):
            self.out.setdefault(index, listed[index])

    def drop(self, faults: dict[int, Fault | None]) -> None:
        """Take rows out before anything is judged by them. Without a fault, that goes unsaid."""
        if faults:
            sheet = self.sheet
            kept = [index not in faults for index in range(len(self))]
            self.dropped += [(sheet.numbers[at], fault) for at, fault in faults.items() if fault]
            self.reading.rows -= sum(fault is None for fault in faults.values())
            sheet.columns = [list(compress(column, kept)) for column in sheet.columns]
            sheet.numbers = list(compress(sheet.numbers, kept))
            self._distinct = {}

    def at_row(self, index: int, fault: Fault) -> str:
        """A fault with its row and column, as a message names them."""
        return self.at_number(self.sheet.numbers[index], fault)

    def at_number(self, number: int, fault: Fault) -> str:
        column = f", column {fault.header!r}" if fault.header else ""
        return f"{self.sheet.noun} {number}{column}: {fault}"

    # Doubts

    def option(self, name: str, key: str, value: object, sign: str = "=") -> Option:
        return Option(name, f"{self.name}.{key}{sign}{value}")

    def naming(self, field: str, at: int) -> Option:
        is_repeated = self.headers.count(self.headers[at]) > 1
        return self.option("column", field, f"#{at + 1}" if is_repeated else self.headers[at])

    def doubt(self, text: str) -> None:
        text = f"{self.reading.source}: {text}" if self.reading.source else text
        if text not in self.doubts:
            self.doubts.append(text)

    def warn(self, text: str) -> None:
        if text not in self.reading.warnings:
            self.reading.warnings.append(text)

    def notify(self, text: str) -> None:
        """A warning that does not refuse a strict reading, as earlier releases had none there."""
        self.warn(text)
        self.notices.append(text)

    def ask(
        self,
        at: int,
        code: str,
        text: str,
        *ways: list[Option],
        values: dict[str, int] | None = None,
    ) -> None:
        question = Question(self.headers[at], text, values or {}, code, list(ways))
        self.reading.questions.append(question)

    def ask_which(self, field: str, columns: Sequence[int], other_cure: str = "") -> None:
        self.reading.choices[field] = [self.headers[at] for at in columns]
        names = " and ".join(repr(self.headers[at]) for at in columns[:2])
        cures = " or ".join(str(self.naming(field, at)) for at in columns)
        self.doubt(f"the columns {names} could both be {field}; settle it with {cures}{other_cure}")

    def ask_for(self, field: str, likely: Sequence[int] = (), without: str = "") -> None:
        self.reading.choices[field] = [
            self.headers[at] for at in dict.fromkeys([*likely, *self.free()])
        ]
        cures = " or ".join(str(self.naming(field, at)) for at in likely[:4])
        cures = cures or str(self.option("column", field, "HEADER"))
        if without:
            cures += f", or use {self.option('column', field, '')} {without}"
        headers = some_of(self.headers, 30)
        self.doubt(f"found no {field} among the columns {headers}; name it with {cures}")


def _joined(first: str | Fault, part: str | Fault) -> str | Fault:
    if isinstance(first, Fault):
        return first
    if isinstance(part, Fault):
        return first if part.cause == cells.EMPTY.cause else part
    text = f"{first}/{part}"
    return text if len(text) <= limits.ID_LENGTH else cells.as_id(text)
