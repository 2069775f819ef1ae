"""The database's tables. The schema itself comes only from the Alembic migrations."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    ColumnElement,
    DateTime,
    Dialect,
    Double,
    ForeignKey,
    Identity,
    Index,
    Integer,
    MetaData,
    Text,
    text,
    type_coerce,
)
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import TypeDecorator

REVISION = "0009"
"""The migration that these mappings describe."""


class _InUtc(FunctionElement[datetime]):
    """psycopg reads a time with no zone under any DateStyle, and one with a zone only under ISO."""

    inherit_cache = True


@compiles(_InUtc)
def _in_utc(element: _InUtc, compiler: SQLCompiler, **options: Any) -> str:
    column = compiler.process(element.clauses, **options)
    return f"{column} AT TIME ZONE 'UTC'" if compiler.dialect.name == "postgresql" else column


class UtcTime(TypeDecorator[datetime]):
    """It is read with no zone, as SQLite keeps none, and UTC is put back."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def column_expression(self, column: ColumnElement[datetime]) -> ColumnElement[datetime]:
        return type_coerce(_InUtc(column), self)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


class Base(DeclarativeBase):
    metadata = MetaData(
        naming_convention={
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "pk": "pk_%(table_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: Text,
        int: BigInteger,
        float: Double,
        datetime: UtcTime,
        dict[str, Any]: JSON(none_as_null=True),
    }


class InstanceRow(Base):
    """A request, as JSON."""

    __tablename__ = "instances"

    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    request: Mapped[dict[str, Any]]


class JobRow(Base):
    __tablename__ = "jobs"
    __table_args__ = (
        Index(None, "status", "kind", "priority", "sent_at"),
        Index(None, "status", "created_at"),
        Index(None, "kind", "created_at"),
    )

    id: Mapped[str] = mapped_column(primary_key=True)
    kind: Mapped[str]
    status: Mapped[str]
    instance_id: Mapped[str] = mapped_column(ForeignKey("instances.id"), index=True)
    idempotency_key: Mapped[str | None] = mapped_column(unique=True)
    created_at: Mapped[datetime] = mapped_column(index=True)
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None] = mapped_column(index=True)
    attempts: Mapped[int]
    error: Mapped[str | None]
    solver_version: Mapped[str | None]
    progress: Mapped[dict[str, Any] | None]
    worker: Mapped[str | None]
    cancel_requested: Mapped[bool]
    short: Mapped[bool]
    """Whether a worker may claim it in a group."""
    priority: Mapped[int] = mapped_column(server_default=text("0"))
    """That of its Celery message, as one of Kombu's steps. Every later message has the same."""
    follows: Mapped[str | None]
    """For a stored plan that has `after`, this is the job that it followed."""
    shift: Mapped[str | None]
    """The shift that has asked for this plan."""
    lost_attempts: Mapped[int]
    """Attempts since the last retry that ended with the loss of their process."""
    sent_at: Mapped[float]
    """When its message was last sent, in Unix time."""
    lease_token: Mapped[str | None]
    lease_until: Mapped[float | None]


class ResultRow(Base):
    """A checked result, as JSON."""

    __tablename__ = "results"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    result: Mapped[dict[str, Any]]


class SiteRow(Base):
    """One version of a site. None is ever changed or deleted, as jobs refer to them."""

    __tablename__ = "sites"

    name: Mapped[str] = mapped_column(primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    created_at: Mapped[datetime]
    removed_at: Mapped[datetime | None]
    definition: Mapped[dict[str, Any]]


class DelayRow(Base):
    """A queued job whose Celery message had a countdown or an ETA. Times are Unix times."""

    __tablename__ = "delays"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    until: Mapped[float | None]
    """None once the job has been sent to its queue."""
    expires_at: Mapped[float | None]


class CallbackRow(Base):
    """What a job's Celery message asked to have sent when the job ends."""

    __tablename__ = "callbacks"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    canvas: Mapped[dict[str, Any]]
    send_after: Mapped[float | None] = mapped_column(index=True)
    """0 at first, the end of a lease while a worker sends them, and None once they are sent."""


class ControllerRow(Base):
    """A conveyor slot that takes its quota of the lines."""

    __tablename__ = "controllers"

    token: Mapped[str] = mapped_column(primary_key=True)
    joined_at: Mapped[float]
    alive_until: Mapped[float]
    revision: Mapped[str]
    """It is required, so that a worker that does not check the database's revision cannot join."""


class LineRow(Base):
    __tablename__ = "lines"

    name: Mapped[str] = mapped_column(primary_key=True)
    status: Mapped[str] = mapped_column(index=True)
    """`open`, `ending` until its last decisions are published, then `closed`."""
    capacity: Mapped[int]
    places: Mapped[int]
    """As last opened. Events may have changed it since."""
    pallet_bins: Mapped[int | None]
    unique_bins: Mapped[bool | None]
    opened_at: Mapped[datetime]
    closed_at: Mapped[datetime | None]
    events: Mapped[int]
    decisions: Mapped[int]
    stacked: Mapped[int]
    rejected: Mapped[int]
    pallets_closed: Mapped[int]
    last_event_id: Mapped[str | None]
    worker: Mapped[str | None]
    opened_after: Mapped[int]
    """The events that came before it was last opened."""
    stream_position: Mapped[str]
    """The highest id of any stream entry that it has taken."""
    gap_event_id: Mapped[str | None]
    """The newest event that came after a gap, until it is sent again and stored."""
    lease_token: Mapped[str | None]
    lease_until: Mapped[float]
    summary: Mapped[str | None]
    """What its status shows after its last event, as JSON. None if only a replay can tell."""
    disabled_places: Mapped[str] = mapped_column(server_default=text("'[]'"))
    """The places that were still disabled when it was last opened, as JSON."""


class PrunedLineRow(Base):
    """A line that was deleted. If it is opened again, its `seq` goes on from `decisions`."""

    __tablename__ = "pruned_lines"

    name: Mapped[str] = mapped_column(primary_key=True)
    decisions: Mapped[int]


class SnapshotRow(Base):
    """A line's state after some event. It stands apart so that the line's row stays small."""

    __tablename__ = "line_snapshots"

    line: Mapped[str] = mapped_column(
        ForeignKey("lines.name", ondelete="CASCADE"), primary_key=True
    )
    events: Mapped[int]
    state: Mapped[dict[str, Any]]
    pruned_events: Mapped[int] = mapped_column(server_default=text("0"))
    pruned_state: Mapped[dict[str, Any] | None]
    """The state after the last event that was pruned, from which a replay starts."""


class EventRow(Base):
    __tablename__ = "events"
    __table_args__ = (Index(None, "event_id", "line", unique=True), Index(None, "stream_id"))

    line: Mapped[str] = mapped_column(
        ForeignKey("lines.name", ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    event_id: Mapped[str | None]
    type: Mapped[str]
    """An event's type, a shift's `Notice`, or else `malformed` or `clash`."""
    bin: Mapped[str | None]
    pallet: Mapped[str | None]
    pallet_size: Mapped[int | None]
    last: Mapped[bool]
    places: Mapped[int | None]
    fault: Mapped[str | None]
    raw: Mapped[str | None]
    """The fields of an event that has a fault, as they came."""
    handled_at: Mapped[datetime]
    latency_ms: Mapped[float]
    stream_id: Mapped[str | None]
    """Its entry's id in Redis. It is empty if a shift sent it, and None if it is not known."""
    place: Mapped[int | None]
    rules: Mapped[int] = mapped_column(server_default=text("1"))
    """The version of the line's rules that decided on it, and by which it is replayed."""


TO_DIVERT = text("to_divert IS NOT NULL")


class DecisionRow(Base):
    __tablename__ = "decisions"
    __table_args__ = (
        Index(
            "ix_decisions_to_divert",
            "line",
            "seq",
            postgresql_where=TO_DIVERT,
            sqlite_where=TO_DIVERT,
        ),
    )

    line: Mapped[str] = mapped_column(
        ForeignKey("lines.name", ondelete="CASCADE"), primary_key=True
    )
    seq: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    action: Mapped[str]
    bin: Mapped[str | None]
    pallet: Mapped[str | None]
    place: Mapped[int | None]
    reason: Mapped[str | None]
    event_number: Mapped[int]
    """The event that led to it."""
    code: Mapped[str | None]
    to_divert: Mapped[bool | None]
    """True for a bin to divert, until an operator has acknowledged it, and otherwise None."""


class InboxRow(Base):
    """What a shift has told a line in one call, until the line's controller has taken it."""

    __tablename__ = "line_inbox"

    id: Mapped[int] = mapped_column(
        BigInteger().with_variant(Integer, "sqlite"), Identity(), primary_key=True
    )
    line: Mapped[str] = mapped_column(ForeignKey("lines.name", ondelete="CASCADE"), index=True)
    notices: Mapped[str]


_IS_OPEN = text("closed_at IS NULL")


class BooksRow(Base):
    """A set of books. `pickline.shifts.tables` has the tables of its orders, stock and carts."""

    __tablename__ = "shift_books"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    site: Mapped[str | None] = mapped_column(unique=True)
    """The stored site whose shifts keep these books."""
    is_separate: Mapped[bool]
    shift: Mapped[str | None]
    """The latest, unless that was pruned."""
    version: Mapped[int]
    """It rises with every change to the books."""
    head: Mapped[str]
    """What every call reads, as JSON."""


class BookRulesRow(Base):
    """One version of the rules. None is ever changed, as carts and rounds refer to them."""

    __tablename__ = "book_rules"

    books: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    version: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    rules: Mapped[dict[str, Any]]


class ShiftRow(Base):
    __tablename__ = "shifts"
    __table_args__ = (
        Index(None, "line", unique=True, postgresql_where=_IS_OPEN, sqlite_where=_IS_OPEN),
        Index(None, "books", "period"),
    )

    name: Mapped[str] = mapped_column(primary_key=True)
    line: Mapped[str | None]
    follows: Mapped[str | None]
    opened_at: Mapped[datetime]
    closed_at: Mapped[datetime | None]
    """Both are by the wall's clock."""
    version: Mapped[int]
    """That of the rules with which it was opened."""
    head: Mapped[str]
    """The head of its books when the next shift took over, as JSON. It is empty until then."""
    books: Mapped[int] = mapped_column(server_default=text("0"))
    period: Mapped[int] = mapped_column(server_default=text("0"))
    """Its number in its books."""


class ShiftAliasRow(Base):
    """A shift that was pruned. Feeds and links that have its name still reach its books."""

    __tablename__ = "shift_aliases"

    name: Mapped[str] = mapped_column(primary_key=True)
    books: Mapped[int]


class ShiftEventRow(Base):
    __tablename__ = "shift_events"

    shift: Mapped[str] = mapped_column(
        ForeignKey("shifts.name", ondelete="CASCADE"), primary_key=True
    )
    seq: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    at: Mapped[datetime]
    """By the shift's clock."""
    type: Mapped[str]
    text: Mapped[str]
    facts: Mapped[dict[str, Any]]
