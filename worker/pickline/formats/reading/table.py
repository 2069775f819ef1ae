"""A table as the steps get it, and the remarks that they make on it."""

from collections.abc import Sequence
from dataclasses import dataclass

from pickline.formats.reading.fields import OWN_HEADERS
from pickline.formats.reading.notes import Option, Question, Reading, some_of
from pickline.formats.reading.rules import Rules
from pickline.formats.reading.sheet import Sheet
from pickline.formats.reading.words import plain


class Remarks:
    """They are gathered, so that one run reports them all. No step decides anything by them."""

    def __init__(self, reading: Reading, sheet: Sheet) -> None:
        self.reading = reading
        self._sheet = sheet
        self._refusals: dict[str, str | None] = {}
        self._relied_on: set[str | None] = {None}
        self.notices: list[str] = []
        """The warnings that do not refuse a strict reading."""

    @property
    def refusals(self) -> list[str]:
        source = f"{self.reading.source}: " if self.reading.source else ""
        return [source + text for text, field in self._refusals.items() if field in self._relied_on]

    def refuse(self, text: str, if_relied_on: str | None = None) -> None:
        """A doubt about a field that the answer may not rest on waits for `rely_on`."""
        self._refusals[text] = if_relied_on

    def rely_on(self, field: str) -> None:
        self._relied_on.add(field)

    def warn(self, text: str) -> None:
        if text not in self.reading.warnings:
            self.reading.warnings.append(text)

    def notify(self, text: str) -> None:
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
        question = Question(self._sheet.headers[at], text, values or {}, code, list(ways))
        self.reading.questions.append(question)

    def ask_which(
        self, field: str, columns: Sequence[int], other_cure: str = "", is_optional: bool = False
    ) -> None:
        headers = self.reading.choices[field] = [self._sheet.headers[at] for at in columns]
        cures = " or ".join(str(self.naming(field, at)) for at in columns)
        self.refuse(
            f"the columns {headers[0]!r} and {headers[1]!r} could both be {field}; "
            f"settle it with {cures}{other_cure}",
            field if is_optional else None,
        )

    def ask_for(self, field: str, likely: Sequence[int] = (), without: str = "") -> None:
        self.reading.choices[field] = [self._sheet.headers[at] for at in likely]
        cures = " or ".join(str(self.naming(field, at)) for at in likely[:4])
        cures = cures or str(self.option("column", field, "HEADER"))
        if without:
            cures += f", or use {self.option('column', field, '')} {without}"
        headers = some_of(self._sheet.headers, 30)
        self.refuse(f"found no {field} among the columns {headers}; name it with {cures}")

    def option(self, name: str, key: str, value: object, sign: str = "=") -> Option:
        return Option(name, f"{self.reading.table}.{key}{sign}{' '.join(str(value).split())}")

    def naming(self, field: str, at: int) -> Option:
        return self.option("column", field, self._sheet.name_of(at))

    def keeping(self, at: int, value: object, sign: str = "=") -> Option:
        return self.option("where", self._sheet.name_of(at), value, sign)

    def ignoring(self, at: int) -> Option:
        return Option("ignore", f"{self.reading.table}.{self._sheet.name_of(at)}")


@dataclass(frozen=True)
class Table:
    name: str
    sheet: Sheet
    given: Rules
    """By the site file and the options."""
    is_settled: bool
    """Whether those rules are all that there is to know."""
    fields: list[str]
    """Those that the job reads."""
    remarks: Remarks

    @property
    def has_own_headers(self) -> bool:
        """Where the site has no zones, a column of zones may say which stock is blocked."""
        has_other_zones = "zone" not in self.fields and "zone" in map(plain, self.sheet.headers)
        return has_own_headers(self.name, self.sheet) and not has_other_zones


def has_own_headers(table: str, sheet: Sheet) -> bool:
    """Whether it has pickline's own, each once, and no others."""
    headers = [plain(header) for header in sheet.headers if header]
    return len(set(headers) & set(map(plain, OWN_HEADERS[table]))) == len(headers)
