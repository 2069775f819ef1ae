"""Passing events on as they come, while the line is still storing those before them."""

import queue
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import TYPE_CHECKING

from pickline.cli.console import complain
from pickline.errors import BadInput

if TYPE_CHECKING:
    from pickline_models import Event

Send = Callable[[list["Event"]], int]


def relay(events: Iterable["Event | BadInput"], send: Send, rate: float | None) -> tuple[int, int]:
    """Send events at up to `rate` a second. Returns how many were sent, and how many refused."""
    waiting: queue.SimpleQueue[Event | None] = queue.SimpleQueue()
    sent: Future[int] = Future()
    threading.Thread(target=_send_in_portions, args=(waiting, send, sent), daemon=True).start()
    refused = 0
    due = time.monotonic()
    try:
        for event in events:
            if sent.done():
                break
            if isinstance(event, BadInput):
                complain(f"standard input: {event}")
                refused += 1
                continue
            if rate:
                time.sleep(max(0, due - time.monotonic()))
                # A pause in the input is not made up for by a burst.
                due = max(due + 1 / rate, time.monotonic())
            waiting.put(event)
    except BadInput:
        waiting.put(None)
        sent.result()
        raise
    waiting.put(None)
    return sent.result(), refused


def _send_in_portions(
    waiting: "queue.SimpleQueue[Event | None]", send: Send, sent: Future[int]
) -> None:
    """Each portion is all that has come meanwhile. None ends the events."""
    count = 0
    try:
        while True:
            portion = [waiting.get() for _ in range(max(1, waiting.qsize()))]
            count += send([event for event in portion if event])
            if portion[-1] is None:
                sent.set_result(count)
                return
    except Exception as error:
        sent.set_exception(error)
