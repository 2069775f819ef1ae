"""The form in which Kombu carries broadcasts and their replies on Redis."""

import base64
import json
import uuid
from typing import Any

from pickline.settings import Settings
from pickline.storage.redis_link import connection_options


def channel(settings: Settings, exchange: str) -> str:
    """Channels are shared by all of a server's databases, so their names have its number."""
    return f"/{connection_options(settings).get('db', 0)}.{exchange}"


def around(body: object, **headers: object) -> str:
    properties = {"body_encoding": "base64", "delivery_info": {}, "delivery_tag": str(uuid.uuid4())}
    return json.dumps(
        {
            "body": base64.b64encode(json.dumps(body).encode()).decode(),
            "content-type": "application/json",
            "content-encoding": "utf-8",
            "headers": headers,
            "properties": properties,
        }
    )


def body_of(envelope: bytes) -> Any:
    return json.loads(base64.b64decode(json.loads(envelope)["body"]))
