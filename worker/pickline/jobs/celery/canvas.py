"""What a Celery message says should follow its task: callbacks, a chain's rest, or a chord."""

from typing import Any

from celery.app.task import Context

from pickline.jobs.store.rows import Canvas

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
