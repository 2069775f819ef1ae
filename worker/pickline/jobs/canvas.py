"""What a Celery message says should follow its task: callbacks, a chain's rest, or a chord."""

import json
from typing import Any

from celery.app.task import Context
from kombu.utils import json as kombu_json

from pickline.errors import BadInput
from pickline_models import limits

Canvas = dict[str, Any]

_LINKS = ("callbacks", "errbacks", "chain", "chord")
_PLACE_IN_CANVAS = ("group", "group_index", "root_id")


def canvas_in(fields: dict[str, Any]) -> Canvas | None:
    """Of a message's fields, those that say what follows its task; or None if nothing does."""
    if not any(fields.get(name) for name in _LINKS):
        return None
    return {name: fields.get(name) for name in (*_LINKS, *_PLACE_IN_CANVAS)}


def take_canvas(message: Context) -> Canvas | None:
    """The same, taken off a running task so that Celery sends nothing when it returns."""
    canvas = canvas_in(vars(message))
    message.update(dict.fromkeys(_LINKS))
    return canvas


def stored_canvas(canvas: Canvas) -> str:
    """Kombu's JSON carries times, UUIDs, bytes and NaN. As one JSON string, any column holds it."""
    try:
        text = kombu_json.dumps(canvas)
    except (TypeError, ValueError, RecursionError) as error:
        raise BadInput(f"its callbacks cannot be stored: {error}") from None
    if len(text) > limits.REQUEST_BYTES:
        raise BadInput(f"its callbacks pass the limit of {limits.REQUEST_BYTES >> 20} MiB")
    return json.dumps(text)


def read_canvas(stored: str | Canvas) -> Canvas:
    """Release 0.3.0 stored it as an object."""
    return dict(kombu_json.loads(stored)) if isinstance(stored, str) else stored
