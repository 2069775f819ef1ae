"""A table's columns while they are given to fields."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

from pickline.formats.reading import dates
from pickline.formats.reading.fields import TABLES
from pickline.formats.reading.headers import hints, roles_of
from pickline.formats.reading.table import Table
from pickline.formats.reading.words import names, plain

Fits = Callable[[int], object] | None


class Candidates:
    def __init__(self, table: Table) -> None:
        self.table, self.sheet, self.rules = table, table.sheet, table.rules
        self.roles = roles_of(self.sheet.headers, table.name)
        self.is_filled = cache(self.sheet.is_filled)
        self.spare_roles: list[str] = names()["spare"].get(table.name, "").split()
        self.spared: set[int] = set()
        """These columns are not read, and are known to add nothing to those that are."""
        self.doubted: set[int] = set()
        """These have a known header with two meanings. Unless they are named, they are asked."""
        self._fields = set(table.fields)

    @property
    def has_own_headers(self) -> bool:
        """Whether it has pickline's own, and no others."""
        own = {"", *map(plain, TABLES[self.table.name].fields)}
        return own.issuperset(map(plain, self.sheet.headers))

    def is_open(self, field: str) -> bool:
        """Tell whether the job reads a field, and nothing is said about its column yet."""
        return field in self._fields and field not in self.rules.columns

    def has(self, at: int, *roles: str) -> bool:
        return any(at in self.roles.get(role, ()) for role in roles)

    def hints(self, at: int, hint: str) -> bool:
        return hints(self.sheet.headers[at], hint)

    def having(self, *roles: str) -> list[int]:
        """List the columns with any of these roles, free or not, the best first."""
        ranks = (self.roles.get(role, {}) for role in roles)
        return list(
            dict.fromkeys(at for some in ranks for at in sorted(some, key=some.__getitem__))
        )

    def free(self, *roles: str, fits: Fits = None) -> list[int]:
        """List those of them that are still to be had. In a table with rows, they are filled."""
        # A system's own list of headers with no bearing comes before their usual roles.
        disowned = {at for at, rank in self.roles.get("no_bearing", {}).items() if rank < 0}
        gone = self.rules.taken | self.rules.ignore | self.doubted | disowned
        found = (at for at in self.having(*roles) if at not in gone)
        # An empty column of a line's events still says that the table has such a field.
        takes_empty = not len(self.sheet) or self.table.name == "bins"
        filled = (at for at in found if takes_empty or self.is_filled(at))
        return [at for at in filled if not fits or fits(at)]

    def set(self, field: str, columns: Sequence[int]) -> list[int]:
        """Give an open field these columns, and return those that it has."""
        if columns and self.is_open(field):
            self.rules.columns[field] = list(columns)
        return self.rules.of(field)

    def take(self, field: str, *roles: str, fits: Fits = None) -> list[int]:
        """Give a field the best column of the first of these roles that has one.

        Two that are as good as each other, and differ, are a question.
        """
        roles = roles or (field,)
        if not self.is_open(field):
            self.displace(field, self.free(*roles, fits=fits))
        for role in roles:
            if self.is_open(field) and (found := self.free(role, fits=fits)):
                best = self.set(field, found[:1])[0]
                ranks = self.roles[role]
                rivals = [at for at in found[1:] if ranks[at] == ranks[best]]
                if role not in self.spare_roles or role == "due":
                    self.require_agreement(field, best, rivals)
        if taken := self.rules.of(field):
            self.spare(self.free(*roles, fits=lambda at: self.sheet.agree(at, taken[0])))
        return self.rules.of(field)

    def require_agreement(self, field: str, best: int, rivals: Sequence[int]) -> None:
        if differing := [at for at in rivals if not self.sheet.agree(best, at)]:
            first, second = map(self.sheet.label, (best, differing[0]))
            choices = [
                self.table.naming(self.sheet.label(at), field, at) for at in (best, *differing)
            ]
            text = f"The columns {first!r} and {second!r} could both be {field}. Which is it?"
            self.table.ask("two_columns", best, text, choices)
            self.spare(differing)

    def displace(self, field: str, columns: Sequence[int]) -> None:
        """Account for the columns of a field that the job does not read, or that a person named."""
        if field in self.rules.named:
            self.table.displaced.update(columns)
        if field in self.rules.named or field not in self._fields:
            self.spare(columns)

    def spare(self, columns: Iterable[int]) -> None:
        self.spared.update(columns)

    def doubt(self, columns: Iterable[int]) -> None:
        self.doubted.update(columns)

    def holds_times_of_day(self, at: int) -> bool:
        """Tell a column of times alone from one of days with their times."""
        return any(
            dates.time_of_day(cell) and not dates.day_in(cell) for cell in self.sheet.sample(at)
        )
