"""What all models share: their strictness and the types of ids, numbers and lists."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, tzinfo
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, computed_field

from pickline_models import limits
from pickline_models.notes import Note

CONFIG = ConfigDict(
    extra="forbid",
    allow_inf_nan=False,
    coerce_numbers_to_str=True,
    use_attribute_docstrings=True,
    defer_build=True,
)
ENTRY_CONFIG = CONFIG | ConfigDict(revalidate_instances="always")
"""A dataclass checks nothing when a caller makes one, so it is checked as it enters a request."""


class Model(BaseModel):
    model_config = ConfigDict(**CONFIG, frozen=True)


def _refuse_bool(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("expected a whole number, not true or false")
    return value


def _moment(value: object) -> object:
    """A day alone stands for its last second: an order due on a day is not late during it."""
    if isinstance(value, str):
        try:
            value = date.fromisoformat(value) if len(value) == 10 else datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(
                f"expected seconds, or a time such as 2031-05-17T14:30, not {value!r:.40}"
            ) from None
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime.combine(value, time(23, 59, 59))
    if isinstance(value, datetime):
        if not 1970 < value.year < 9999:
            raise ValueError(f"expected a year from 1971 to 9998, not {value.year}")
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= 1e12:
        raise ValueError("expected seconds, or a time such as 2031-05-17T14:30")
    return float(value)


def day_in(value: object, timezone: str | None = None) -> object:
    """A time stands for its day: in the zone, if both the time and the request have one."""
    if isinstance(value, str) and len(value) > 10:
        value = _moment(value)
    if not isinstance(value, datetime):
        return value
    return (value.astimezone(zone_named(timezone)) if timezone and value.tzinfo else value).date()


def zone_named(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset as Python names it, such as UTC+05:30."""
    with suppress(LookupError, ValueError, OSError):
        if name.startswith(("UTC+", "UTC-")) and ":" in name:
            return time.fromisoformat(f"00:00{name[3:]}").tzinfo or UTC
        # `localtime` is a file among the zones, and another zone on each machine.
        if name != "localtime":
            return ZoneInfo(name)
    raise ValueError(f"expected an IANA time zone, such as Europe/Berlin, not {name!r:.40}")


def _known_zone(name: str) -> str:
    zone_named(name)
    return name


def _storable(note: Note) -> Note:
    """A note's facts are free in form, but every database and reader must be able to take them."""
    level: list[object] = [note.code, note.text, note.facts]
    for _ in range(limits.NESTING + 1):
        inner: list[object] = []
        for value in level:
            if isinstance(value, dict):
                inner += [*value, *value.values()]
            elif isinstance(value, list | tuple):
                inner += value
            elif isinstance(value, str) and "\0" in value:
                raise ValueError("text may not hold a NUL character")
            elif isinstance(value, int | float) and not abs(value) < 1e300:
                raise ValueError("facts: expected finite numbers")
        if not (level := inner):
            return note
    raise ValueError(f"facts: they may nest {limits.NESTING} deep at most")


LEFT_OUT: Any = None
"""The default of a field that pickline fills in before any solver sees it."""

_Item = TypeVar("_Item")
_WHOLE = BeforeValidator(_refuse_bool)

# PostgreSQL cannot store NUL in text.
Id = Annotated[str, Field(min_length=1, max_length=limits.ID_LENGTH, pattern=r"^[^\x00]*$")]
Coordinate = Annotated[float, Field(ge=-limits.COORDINATE, le=limits.COORDINATE, strict=True)]
Units = Annotated[int, Field(ge=0, le=limits.QUANTITY), _WHOLE]
Quantity = Annotated[int, Field(ge=1, le=limits.QUANTITY), _WHOLE]
Weight = Annotated[float, Field(ge=0, le=limits.QUANTITY, strict=True)]
Places = Annotated[int, Field(ge=1, le=limits.PLACES), _WHOLE]
StorageCapacity = Annotated[int, Field(ge=1, le=limits.STORAGE_CAPACITY), _WHOLE]
Seconds = Annotated[float, Field(gt=0, le=limits.SECONDS, strict=True)]
Seed = Annotated[int, Field(ge=0, lt=2**32), _WHOLE]
Threads = Annotated[int, Field(ge=1, le=limits.THREADS), _WHOLE]
Moment = Annotated[datetime | float, BeforeValidator(_moment)]
Day = Annotated[date, BeforeValidator(lambda value: day_in(value))]
TimeZone = Annotated[Id, AfterValidator(_known_zone)]
Priority = Annotated[int, Field(ge=-limits.QUANTITY, le=limits.QUANTITY), _WHOLE]
Text = Annotated[str, Field(max_length=limits.TEXT_LENGTH, pattern=r"^[^\x00]*$")]

# Stopping at the first bad entry keeps the refusal of a huge request quick and small.
Many = Annotated[list[_Item], Field(max_length=limits.ENTRIES, fail_fast=True)]
ById = Annotated[dict[Id, _Item], Field(max_length=limits.ENTRIES, fail_fast=True)]


class BaseRequest(Model):
    """What every kind of request has."""

    notes: Many[Text] | None = None
    """Remarks for the report, such as what was read from which file. Solvers pass them over."""
    coded_notes: Many[Annotated[Note, AfterValidator(_storable)]] | None = None
    """Those of them that pickline has written, each with its code and facts."""

    def noting(self, notes: list[Note]) -> dict[str, Any]:
        """Its two fields for notes, with these added."""
        notes = [note for note in notes if note not in (self.coded_notes or ())]
        texts = [*(self.notes or ()), *(note.text for note in notes)]
        return {"notes": texts or None, "coded_notes": [*(self.coded_notes or ()), *notes] or None}

    def entries_searched(self) -> int:
        """Its lines, picks or bins, or 0 if it asks for nothing that a time limit applies to."""
        raise NotImplementedError


DERIVED_TEXTS = ConfigDict(extra="ignore")
"""A result is written with the texts of its codes, which are passed over when it is read."""


class BaseResult(Model):
    """What every kind of result has."""

    model_config = DERIVED_TEXTS

    coded_notes: list[Note] | None = None
    """What its user should know, such as that the time limit could not be kept."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def notes(self) -> list[str] | None:
        """The texts of `coded_notes`."""
        return [note.text for note in self.coded_notes or ()] or None


def first_repeat(ids: Iterable[str]) -> str | None:
    seen = set()
    for name in ids:
        if name in seen:
            return name
        seen.add(name)
    return None
