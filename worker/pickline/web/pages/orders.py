"""Lists of a shift's orders, and an order's card."""

from contextlib import suppress
from typing import Annotated, Any

from fastapi import APIRouter, Body, Query, Request, Response
from fastapi.responses import RedirectResponse

from pickline.errors import NotFound
from pickline.shifts.client import Shift
from pickline.web.api.answers import answer
from pickline.web.context import Given
from pickline.web.pages.board import live_on
from pickline.web.pages.rendering import page
from pickline_models.base import Id
from pickline_models.shift import OrderState

router = APIRouter(prefix="/shifts/{name}")
_ORDERS_A_PAGE = 200


@router.get("/orders")
def orders(
    context: Given,
    request: Request,
    name: str,
    order: str = "",
    state: Annotated[list[OrderState] | None, Query()] = None,
    alert: str = "",
    skip: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    """Show the order with this id, or else list those that have it in theirs."""
    shift, wanted = context.client.shift(name), order.strip()
    with suppress(NotFound):
        query = request.url.replace_query_params(order=shift.order(wanted).order).query
        return RedirectResponse(f"order?{query}", 303)
    status = shift.status()
    found = [one for one in shift.orders() if wanted.casefold() in one.order.casefold()]
    if state:
        found = [one for one in found if one.state in state]
    if alert:
        alerts = (one for one in (*status.alerts, *status.dismissed_alerts) if one.id == alert)
        named = {name for one in alerts for name in one.orders}
        found = [one for one in found if one.order in named]
    end = skip + _ORDERS_A_PAGE
    more = request.url.include_query_params(skip=end).query if found[end:] else None
    return page("orders.html", shift=status, orders=found[skip:end], count=len(found), more=more)


@router.get("/order")
def card(context: Given, name: str, order: str) -> Response:
    return page("order.html", **_as_it_is(context.client.shift(name), order))


@router.get("/order/live")
async def live_card(context: Given, request: Request, name: str, order: str) -> Response:
    shift = context.client.shift(name)
    return live_on(shift, request, "order.html", lambda: _as_it_is(shift, order))


@router.post("/urgent")
def make_urgent(context: Given, name: str, order: Annotated[Id, Body(embed=True)]) -> Response:
    shift = context.client.shift(name)
    shift.set_order(order, priority=shift.most_urgent_priority())
    return answer(None)


def _as_it_is(shift: Shift, order: str) -> dict[str, Any]:
    return {"order": shift.order(order), "shift": shift.latest().status()}
