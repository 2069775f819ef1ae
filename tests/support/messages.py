"""Celery messages as clients in other languages build them."""

import base64
import json

_READ_ALL = """
local found = {redis.call('LRANGE', KEYS[1], 0, -1)}
for _, key in ipairs(redis.call('KEYS', 'pickline:taken:*')) do
    table.insert(found, redis.call('LRANGE', key, 0, -1))
end
return found
"""


def protocol_1(task, job_id, args, fields=None, **envelope):
    """Like gocelery's: the exchange and routing key are `celery`, whatever the queue."""
    body = {"id": job_id, "task": task, "args": args, "kwargs": {}, "retries": 0, "eta": None}
    body |= fields or {}
    properties = {
        "body_encoding": "base64",
        "correlation_id": "unrelated",
        "delivery_info": {"priority": 0, "routing_key": "celery", "exchange": "celery"},
        "delivery_mode": 2,
        "delivery_tag": "the same for all",
    }
    message = {
        "body": base64.b64encode(json.dumps(body).encode()).decode(),
        "content-type": "application/json",
        "content-encoding": "utf-8",
        "properties": properties,
    }
    return json.dumps(message | envelope)


def waiting_or_held(redis, queue):
    """The text of a queue's messages, and of all that workers hold, at one moment."""
    return str(redis.eval(_READ_ALL, 1, queue))
