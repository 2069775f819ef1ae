"""Celery messages as clients in other languages build them."""

import base64
import json


def protocol_1(task, job_id, args, **envelope):
    """Like gocelery's: the exchange and routing key are `celery`, whatever the queue."""
    body = {"id": job_id, "task": task, "args": args, "kwargs": {}, "retries": 0, "eta": None}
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
