"""A shift's events on a Redis stream. It only mirrors the database, and is mended from it."""

from collections.abc import Callable, Sequence
from functools import partial

from pydantic_core import to_json

from pickline.conveyor import streams
from pickline.shifts.store import ShiftStore
from pickline.storage.redis_link import RedisLink
from pickline_models import Confirmation, ShiftEvent

KEPT = 100_000


def keys_of(name: str) -> list[str]:
    return [f"pickline:shift:{name}:events"]


def publish(link: RedisLink, store: ShiftStore, name: str) -> int:
    """Append what a shift's stream lacks, and return its last `seq`."""
    (key,) = keys_of(name)
    return _mirror(
        link, key, lambda: store.glance(name, is_own=True).head.events, partial(store.events, name)
    )


def confirmations_key(books: int) -> str:
    return f"pickline:books:{books}:confirmations"


def publish_confirmations(link: RedisLink, store: ShiftStore, name: str) -> int:
    """Do the same for the confirmations of a shift's books."""
    return _mirror(
        link,
        confirmations_key(store.glance(name).books),
        lambda: store.glance(name).head.confirmations,
        partial(store.confirmations, name),
    )


def _mirror(
    link: RedisLink,
    key: str,
    newest_stored: Callable[[], int],
    page_after: Callable[[int], Sequence[ShiftEvent | Confirmation]],
) -> int:
    with link() as redis:
        last = streams.append(redis, key, [], KEPT, skip_ahead=False)
        newest = newest_stored()
        if last > newest:
            # It is left from a shift of this name that was pruned, or a database since restored.
            redis.delete(key)
            last = 0
        while last < newest and (page := page_after(max(last, newest - KEPT))):
            last = streams.append(redis, key, list(map(_entry, page)), KEPT, skip_ahead=True)
    return last


def _entry(one: ShiftEvent | Confirmation) -> list[str]:
    fields = one.model_dump(mode="json", exclude_none=True)
    return [
        text
        for name, value in fields.items()
        for text in (name, to_json(value).decode() if isinstance(value, dict) else str(value))
    ]
