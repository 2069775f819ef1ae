"""A picker's page. It holds the whole cart, so that walking it needs no connection."""

import json

from fastapi import APIRouter, Request, Response

from pickline.reports.pick_lists import add_pictures, cart_list
from pickline.web.context import Given
from pickline.web.pages.board import Seen, subject_of
from pickline.web.pages.rendering import page
from pickline_models.zones import REST

router = APIRouter(prefix="/shifts/{name}/pick")


@router.get("")
def pick(context: Given, name: str, picker: str = "") -> Response:
    shift = context.client.shift(name).latest()
    head = shift.glance().head
    rules, sheet = shift.rules(), None
    if cart := shift.cart_of(picker):
        sheet = cart_list(cart.number or 0, cart, cart.picks, None)
        add_pictures([sheet], rules)
    zones = list(rules.zones or ())
    zones += [REST] if zones and REST not in zones else []
    return page(
        "picker.html", picker=picker, cart=cart, sheet=sheet, name=name, head=head, zones=zones
    )


@router.get("/live")
async def live_picker(context: Given, request: Request, name: str, picker: str) -> Response:
    def view(seen: Seen) -> str:
        """Only what concerns this picker, as the floor's token may not see the board."""
        status = seen.status
        cart = next((one.cart for one in status.pickers if one.name == picker), None)
        alerts = [alert.text for alert in status.alerts if cart and alert.cart == cart]
        return json.dumps({"cart": cart, "alerts": alerts, "is_open": status.status == "open"})

    return context.live(request, subject_of(context.client.shift(name).latest()), view)
