"""A line's two Redis streams.

The event stream holds just what is not yet stored: it is always read from its start, and an entry
is deleted by its id once it is committed. So it does not matter how its ids run, or whether Redis
has made it anew.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic_core import to_json

from pickline.errors import BadInput
from pickline.storage.redis_link import Script
from pickline_models import limits
from pickline_models.line import LINE_NAME

WAKE_KEY = "pickline:lines:opened"
START = "0-0"
_PAGE = 1000

Entry = tuple[bytes, Mapping[bytes, bytes]]

# A consumer may delete the entries that it has read, but the stream remembers its last id.
_LAST_SEQ = """
local function last_seq(key)
    if redis.call('EXISTS', key) == 0 then return 0 end
    local facts = redis.call('XINFO', 'STREAM', key)
    for at = 1, #facts, 2 do
        if facts[at] == 'last-generated-id' then
            return tonumber(string.match(facts[at + 1], '^%d+'))
        end
    end
end
"""
_READ_LAST_SEQ = Script(_LAST_SEQ + "return last_seq(KEYS[1])")
# Appends only what continues the stream, so it never has a gap or a repeat, whoever publishes and
# whatever Redis has lost. It may skip ahead if ARGV[3] says so. Trimming first lets it run in a
# full Redis.
_PUBLISH = Script(
    _LAST_SEQ
    + """
if #ARGV > 3 then
    redis.call('XDEL', KEYS[2], unpack(ARGV, 4))
else
    redis.call('XTRIM', KEYS[1], 'MAXLEN', ARGV[2])
end
local last = last_seq(KEYS[1])
for _, fields in ipairs(cjson.decode(ARGV[1])) do
    local seq = tonumber(fields[2])
    if ARGV[3] == '1' and seq > last + 1 then
        redis.call('XTRIM', KEYS[1], 'MAXLEN', 0)
        last = seq - 1
    end
    if seq == last + 1 then
        redis.call('XADD', KEYS[1], fields[2] .. '-0', unpack(fields))
        last = seq
    end
end
redis.call('XTRIM', KEYS[1], 'MAXLEN', ARGV[2])
return last
"""
)
_FORGET = Script("""
redis.call('DEL', KEYS[1])
if redis.pcall('XLEN', KEYS[2]) == 0 then redis.call('DEL', KEYS[2]) end
""")
_WAKE = Script("""
if redis.call('TYPE', KEYS[1]).ok ~= 'stream' then redis.call('DEL', KEYS[1]) end
redis.call('XTRIM', KEYS[1], 'MAXLEN', 0)
redis.call('XADD', KEYS[1], '*', 'look', 'again')
""")
_FIELDS = ("seq", "action", "bin", "pallet", "place", "reason", "code")


def checked_name(name: str, of: str = "line") -> str:
    if not re.fullmatch(LINE_NAME, name):
        raise BadInput(
            f"{of} name: expected up to {limits.LINE_NAME_LENGTH} letters, digits, "
            f"'_', '.' or '-', starting with a letter or digit, not {name[:80]!r}"
        )
    return name


def events_key(name: str) -> str:
    return f"pickline:line:{name}:events"


def decisions_key(name: str) -> str:
    return f"pickline:line:{name}:decisions"


def id_parts(entry_id: str) -> tuple[int, int]:
    """An entry's time of arrival in milliseconds, and its count within that millisecond."""
    milliseconds, _, count = entry_id.partition("-")
    return int(milliseconds), int(count)


def publish(
    redis: Any,
    name: str,
    decisions: Sequence[dict[str, Any]],
    kept: int,
    *,
    stored: Sequence[str] = (),
    skip_ahead: bool = False,
) -> int:
    """Delete the `stored` entries from the events, and append decisions. Gives the last seq."""
    entries = [
        [text for field in _FIELDS if row[field] is not None for text in (field, str(row[field]))]
        for row in decisions
    ]
    keys = [decisions_key(name), events_key(name)]
    payload = to_json(entries)
    return int(_PUBLISH(redis, keys, payload, kept, int(skip_ahead), *stored))


def append(redis: Any, key: str, entries: list[list[str]], kept: int, *, skip_ahead: bool) -> int:
    """The same for any stream whose entries start with their `seq`."""
    return int(_PUBLISH(redis, [key], to_json(entries), kept, int(skip_ahead)))


def last_seq(redis: Any, name: str) -> int:
    """How far the line's decision stream has gone."""
    return int(_READ_LAST_SEQ(redis, [decisions_key(name)]))


def last_seqs(redis: Any, names: Sequence[str]) -> list[int]:
    """The same for many lines at once, with 0 for a stream that is gone or cannot be read."""
    pipeline = redis.pipeline(transaction=False)
    for name in names:
        pipeline.xinfo_stream(decisions_key(name))
    return [
        0 if isinstance(facts, Exception) else id_parts(facts["last-generated-id"].decode())[0]
        for facts in pipeline.execute(raise_on_error=False)
    ]


def waiting(redis: Any, name: str) -> Iterator[Entry]:
    """Iterate over the events that the line has not stored yet."""
    start = "-"
    while page := redis.xrange(events_key(name), start, count=_PAGE):
        yield from page
        start = f"({page[-1][0].decode()}"


def forget(redis: Any, name: str) -> None:
    """Remove a line's streams, but for events that wait for it to be opened again."""
    _FORGET(redis, [decisions_key(name), events_key(name)])


def wake(redis: Any) -> None:
    """Make the controllers look for free lines now."""
    _WAKE(redis, [WAKE_KEY])
