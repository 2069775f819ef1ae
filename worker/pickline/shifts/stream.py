"""A shift's events on a Redis stream. It only mirrors the database, and is mended from it."""

from pydantic_core import to_json

from pickline.conveyor import streams
from pickline.shifts.store import ShiftStore
from pickline.storage.redis_link import RedisLink
from pickline_models.shift import ShiftEvent

KEPT = 100_000


def key_of(name: str) -> str:
    return f"pickline:shift:{name}:events"


def publish(link: RedisLink, store: ShiftStore, name: str) -> int:
    """Append what the stream lacks. Returns its last `seq`."""
    key = key_of(name)
    with link() as redis:
        last = streams.append(redis, key, [], KEPT, skip_ahead=False)
        newest = store.glance(name).head.events
        if last > newest:
            # It is left from a shift of this name that was pruned, or a database since restored.
            redis.delete(key)
            last = 0
        while last < newest and (page := store.events(name, max(last, newest - KEPT))):
            last = streams.append(redis, key, list(map(_entry, page)), KEPT, skip_ahead=True)
    return last


def _entry(event: ShiftEvent) -> list[str]:
    fields = event.model_dump(mode="json") | {"facts": to_json(event.facts).decode()}
    return [text for name, value in fields.items() for text in (name, str(value))]
