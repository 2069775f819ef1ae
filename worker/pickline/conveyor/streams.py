"""A line's two Redis streams."""

import hashlib
import json
import re
from collections.abc import Sequence
from typing import Any

from redis.exceptions import NoScriptError

from pickline.errors import BadInput
from pickline_models import limits
from pickline_models.line import LINE_NAME

WAKE_KEY = "pickline:lines:opened"
START = "0-0"

# Appends only what continues the stream, so it never has a gap or a repeat, whoever publishes and
# whatever Redis has lost. An empty stream may start at seq 1, or anywhere if ARGV[4] says so.
_PUBLISH = """
local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
local last = newest and tonumber(string.match(newest[1], '^%d+')) or 0
local afresh = ARGV[4] == '1'
for _, fields in ipairs(cjson.decode(ARGV[1])) do
    local seq = tonumber(fields[2])
    if afresh and seq > last + 1 then
        redis.call('DEL', KEYS[1])
        last = seq - 1
    end
    if seq == last + 1 then
        redis.call('XADD', KEYS[1], fields[2] .. '-0', unpack(fields))
        last = seq
    end
end
redis.call('XTRIM', KEYS[1], 'MAXLEN', ARGV[2])
if redis.call('XRANGE', KEYS[2], ARGV[3], ARGV[3])[1] then
    redis.call('XTRIM', KEYS[2], 'MINID', ARGV[3])
    redis.call('XDEL', KEYS[2], ARGV[3])
end
return last
"""
_FORGET = """
redis.call('DEL', KEYS[1])
if not redis.call('XRANGE', KEYS[2], '(' .. ARGV[1], '+', 'COUNT', 1)[1] then
    redis.call('DEL', KEYS[2])
end
"""
_PUBLISH_SHA = hashlib.sha1(_PUBLISH.encode(), usedforsecurity=False).hexdigest()
_FIELDS = ("seq", "action", "bin", "pallet", "place", "reason")


def checked_name(name: str) -> str:
    if not re.fullmatch(LINE_NAME, name):
        raise BadInput(
            f"line name: expected up to {limits.LINE_NAME_LENGTH} letters, digits, "
            f"'_', '.' or '-', starting with a letter or digit, not {name[:80]!r}"
        )
    return name


def events_key(name: str) -> str:
    return f"pickline:line:{name}:events"


def decisions_key(name: str) -> str:
    return f"pickline:line:{name}:decisions"


def publish(
    redis: Any, name: str, decisions: Sequence[dict[str, Any]], kept: int, stored: str, afresh: bool
) -> int:
    """Append decisions, and drop the events up to the `stored` id. Gives the stream's last seq."""
    entries = [
        [text for field in _FIELDS if row[field] is not None for text in (field, str(row[field]))]
        for row in decisions
    ]
    payload = json.dumps(entries, ensure_ascii=False)
    arguments = 2, decisions_key(name), events_key(name), payload, kept, stored, int(afresh)
    try:
        return int(redis.evalsha(_PUBLISH_SHA, *arguments))
    except NoScriptError:
        return int(redis.eval(_PUBLISH, *arguments))


def forget(redis: Any, name: str, stored: str) -> None:
    """Remove a line's streams, but for events that came after the `stored` id."""
    redis.eval(_FORGET, 2, decisions_key(name), events_key(name), stored)


def last_seqs(redis: Any, names: list[str]) -> list[int]:
    """How far each line's decision stream goes."""
    pipeline = redis.pipeline(transaction=False)
    for name in names:
        pipeline.xrevrange(decisions_key(name), count=1)
    return [int(newest[0][0].partition(b"-")[0]) if newest else 0 for newest in pipeline.execute()]
