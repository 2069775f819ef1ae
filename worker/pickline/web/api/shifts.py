"""A shift's methods. Each takes its arguments by name."""

import time
from collections.abc import Callable, Coroutine
from datetime import datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Request, Response
from pydantic import Field, StrictBool
from starlette.concurrency import run_in_threadpool

from pickline.shifts.client import Shift
from pickline.validation import parse
from pickline.web.access import role_of
from pickline.web.api.answers import (
    AS_STREAM,
    LONGEST_WAIT,
    UNCHECKED,
    After,
    Limit,
    answer,
    listed_or_followed,
)
from pickline.web.context import Given
from pickline_models import (
    Cart,
    CartStatus,
    Confirmation,
    Export,
    OrderStatus,
    RoundStatus,
    ShiftEvent,
    ShiftStatus,
)
from pickline_models.base import Id, Model, Quantity
from pickline_models.shift import Confirming, Counting, Missing, OrderChange, Putting, ShiftRules

router = APIRouter(prefix="/shifts/{name}", tags=["shifts"])
_PAUSE_SECONDS = 0.1


class Nothing(Model):
    pass


class Timed(Model):
    at: datetime | None = None
    """When it happened, if not now. A shift that is opened with it is a replay."""


class Opening(Timed):
    rules: Annotated[ShiftRules | None, UNCHECKED] = None
    line: Id | Literal[""] | None = None
    after: Id | None = None
    separate: bool = False


class WithChanges(Timed):
    changes: dict[str, Any]
    """Fields of the rules. Null unsets one."""


class WithExport(Timed):
    export: Export


class WithOrder(Timed):
    order: Id


class SettingOrder(WithOrder, OrderChange):
    pass


class PuttingBack(WithOrder):
    sku: Id | None = None


class WithCount(Timed, Counting):
    pass


class WithPicker(Timed):
    picker: Id


class Asking(WithPicker):
    zones: list[Id] | None = None


class OfRounds(Model):
    last: Quantity | None = None


class WithCart(Timed):
    number: Quantity
    picker: Id | None = None
    """With it, a cart that is somebody else's is refused."""


class PassingOn(WithPicker):
    number: Quantity


class WithPick(WithCart, Confirming):
    pass


class Finishing(WithCart, Missing):
    only_confirmed: bool = False
    """With it, a cart of which no pick was confirmed does not count as picked from paper."""


class WithRound(Timed):
    number: Quantity


class WithPut(WithRound, Putting):
    pass


class UndoingPut(WithRound):
    id: Id


class WithAlert(Timed):
    alert: str


class Settling(WithAlert):
    pick: StrictBool


class WithTimeout(Model):
    timeout: Annotated[float, Field(ge=0)] | None = None


class OfPicker(Model):
    picker: Id


class OfOrder(Model):
    order: Id


class OfNumber(Model):
    number: Quantity


_METHODS: dict[str, tuple[type[Model], Any]] = {
    "open": (Opening, ShiftStatus),
    "set_rules": (WithChanges, None),
    "update": (WithExport, None),
    "add": (WithExport, None),
    "cancel": (WithOrder, None),
    "restore": (WithOrder, None),
    "set_order": (SettingOrder, None),
    "settle": (Settling, None),
    "put_back": (PuttingBack, None),
    "count": (WithCount, None),
    "next_cart": (Asking, Cart),
    "cart_of": (OfPicker, Cart),
    "confirm": (WithPick, None),
    "pass_on": (PassingOn, None),
    "finish": (Finishing, None),
    "hand_back": (WithCart, None),
    "put": (WithPut, None),
    "undo_put": (UndoingPut, None),
    "finish_round": (WithRound, None),
    "leave": (WithPicker, None),
    "dismiss": (WithAlert, None),
    "close": (Timed, ShiftStatus),
    "status": (Nothing, ShiftStatus),
    "order": (OfOrder, OrderStatus),
    "confirmations_stream": (Nothing, str),
    "orders": (Nothing, list[OrderStatus]),
    "cart": (OfNumber, CartStatus),
    "carts": (Nothing, list[CartStatus]),
    "round": (OfNumber, RoundStatus),
    "rounds": (OfRounds, list[RoundStatus]),
}
"""Each with its arguments and its result."""


def _calling(method: str, arguments: type[Model]) -> Callable[..., Coroutine[Any, Any, Response]]:
    async def call(context: Given, request: Request, name: str, body: Any = None) -> Response:
        def run() -> Response:
            given, shift = (
                parse(arguments, {} if body is None else body),
                context.client.shift(name),
            )
            if dict(given).get("at") and role_of(request, context.tokens) == "floor":
                shift = shift.for_the_floor()
            return answer(getattr(shift, method)(**dict(given)))

        return await run_in_threadpool(run)

    call.__annotations__["body"] = Annotated[arguments, UNCHECKED, Body()]
    call.__doc__ = getattr(Shift, method).__doc__
    return call


for _method, (_arguments, _result) in _METHODS.items():
    router.post(
        f"/{_method}",
        name=_method,
        response_model=_result,
        status_code=200 if _result else 204,
        responses={204: {"description": "There is no cart."}} if _result is Cart else None,
    )(_calling(_method, _arguments))
router.put("", name="open shift", response_model=ShiftStatus)(_calling("open", Opening))


@router.get("", response_model=ShiftStatus)
def shift_status(context: Given, name: str) -> Response:
    return answer(context.client.shift(name).status())


@router.post("/wait", status_code=204)
async def wait(
    context: Given, request: Request, name: str, body: WithTimeout | None = None
) -> Response:
    """Until the plan in force knows of all news so far, and for at most five minutes."""
    timeout = LONGEST_WAIT if body is None or body.timeout is None else body.timeout
    shift = context.client.shift(name)
    await context.waiting.run(request, lambda: shift.wait(min(timeout, LONGEST_WAIT)))
    return answer(None)


@router.get("/events", response_model=list[ShiftEvent], responses=AS_STREAM)
async def events(
    context: Given, request: Request, name: str, after: After = 0, limit: Limit = None
) -> Response:
    """With `Accept: text/event-stream`, it follows them until the shift is closed."""
    shift = context.client.shift(name)

    def pause(_: int) -> bool:
        time.sleep(_PAUSE_SECONDS)
        return shift.glance().head.closed_at is None

    return await listed_or_followed(context, request, after, limit, shift.events, pause)


@router.get("/confirmations", response_model=list[Confirmation], responses=AS_STREAM)
async def confirmations(
    context: Given, request: Request, name: str, after: After = 0, limit: Limit = None
) -> Response:
    """With `Accept: text/event-stream`, it follows them from shift to shift."""

    def pause(_: int) -> bool:
        time.sleep(_PAUSE_SECONDS)
        return True

    read = context.client.shift(name).confirmations
    return await listed_or_followed(context, request, after, limit, read, pause)
