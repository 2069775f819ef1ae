"""What the routes work with."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request

from pickline.client import Client
from pickline.web.access import role_of
from pickline.web.streams import EventStream, Seats, Subject, Waiting, Watches
from pickline.web.tokens import TokenStore

_HEARD, _UNHEARD = "event: ping\ndata: null\n\n", "event: ping\n\n"
"""A browser hears only a ping with data. A program's stream has no data but its models."""


@dataclass
class Context:
    client: Client
    tokens: TokenStore
    public_url: str | None
    waiting: Waiting = field(default_factory=lambda: Waiting("waiting requests"))
    feeding: Waiting = field(default_factory=lambda: Waiting("requests that feed lines"))
    """They have their own limit, so that no number of waiting programs stops a conveyor."""
    watches: Watches = field(default_factory=Watches)

    def stream(
        self, request: Request, messages: AsyncIterator[str], seats: Seats, ping: str = _UNHEARD
    ) -> EventStream:
        role = role_of(request, self.tokens)
        return EventStream(messages, seats, lambda: role_of(request, self.tokens) == role, ping)

    def live(self, request: Request, subject: Subject) -> EventStream:
        return self.stream(request, self.watches.follow(subject), self.watches.seats, _HEARD)


async def _context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    return context


Given = Annotated[Context, Depends(_context_of)]
