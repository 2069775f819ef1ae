"""A table's rules while they are guessed, and the columns that are still free."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace

from pickline.formats.reading.headers import Roles, roles_of
from pickline.formats.reading.kept_rows import KEY_FIELDS, kept_rows
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheet import Sheet
from pickline.formats.reading.table import Table
from pickline.formats.reading.words import plain

Fits = Callable[[int], bool] | None
_OWNERS = "order", "pick_list"


class Draft:
    def __init__(
        self, table: Table, rules: Rules | None = None, sheet: Sheet | None = None
    ) -> None:
        self.table = table
        self.remarks = table.remarks
        self.rules = deepcopy(table.given) if rules is None else rules
        self.sheet = table.sheet if sheet is None else sheet
        self.roles: Roles = {
            role: {at: rank for at, rank in ranks.items() if at not in table.given.ignore}
            for role, ranks in roles_of(self.sheet.headers, table.name).items()
        }

    def keep_wanted_rows(self) -> None:
        """So that no column is judged by totals, or by rows that are filtered out."""
        keys = {
            field: self.rules.of(field) or self.candidates(field)[:1]
            for field in KEY_FIELDS
            if field not in _OWNERS
        }
        likely = replace(self.rules, columns=self.rules.columns | keys)
        self.sheet = kept_rows(self.table, likely).sheet

    def named(self, field: str) -> list[int] | None:
        """The columns that the user names for a field, which may be none on purpose."""
        return self.table.given.columns.get(field)

    def is_open(self, field: str) -> bool:
        """Whether the job reads the field, and it has no column yet."""
        return field in self.table.fields and field not in self.rules.columns

    def set(self, field: str, columns: Sequence[int]) -> list[int]:
        """Unless the user has named it. Returns its columns."""
        if columns and self.named(field) is None:
            self.rules.columns[field] = list(columns)
        return self.rules.of(field)

    def free(self) -> list[int]:
        taken = self.rules.taken
        return [at for at, header in enumerate(self.sheet.headers) if header and at not in taken]

    def unjudged(self) -> list[int]:
        judged = {*self.rules.filters, *self.rules.values, *self.rules.ignore}
        return [at for at in self.free() if at not in judged]

    def with_role(self, *roles: str) -> list[int]:
        """The columns whose headers fit any of these roles, whether they are free or taken."""
        return list(dict.fromkeys(at for role in roles for at in self.roles.get(role, ())))

    def candidates(self, role: str, fits: Fits = None) -> list[int]:
        """The free columns whose headers and values fit a role, the best first."""
        free = self.free()
        found = (at for at in self.with_role(role) if at in free and (not fits or fits(at)))
        return sorted(found, key=lambda at: (*self._rank(role, at), plain(self.sheet.headers[at])))

    def best(
        self, role: str, field: str, fits: Fits = None, is_optional: bool = False
    ) -> int | None:
        """Two that are as good as each other, and differ, refuse the table."""
        found = self.candidates(role, fits)
        tied = [at for at in found if self._rank(role, at) == self._rank(role, found[0])]
        is_label = field in (*_OWNERS, "sku", "id", "lot")
        if not all(self.sheet.agree(tied[0], at, is_label) for at in tied[1:]):
            self.remarks.ask_which(field, tied, is_optional=is_optional)
        return found[0] if found else None

    def take(self, field: str, *roles: str, fits: Fits = None) -> list[int]:
        """Give a field the best column for the first of these roles that has one."""
        for role in roles or [field]:
            if self.is_open(field) and (at := self.best(role, field, fits)) is not None:
                self.set(field, [at])
        return self.rules.of(field)

    def take_any(self, field: str) -> list[int]:
        """The same for a field that a table can do without, so that a tie does not matter."""
        found = self.candidates(field, self.sheet.is_filled) if self.is_open(field) else []
        return self.set(field, found[:1])

    def _rank(self, role: str, at: int) -> tuple[bool, int]:
        return not self.sheet.is_filled(at), self.roles[role][at]
