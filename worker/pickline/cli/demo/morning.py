"""The demo's shift: simulated pickers, a WMS and a conveyor, which use only the public client."""

import random
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import pickline_examples
from pickline_examples.warehouse import example_deliveries

from pickline.client import Client
from pickline.formats import read_request
from pickline_models import Cart, PlanRequest
from pickline_models.shift import OrderState

EXAMPLES = Path(pickline_examples.__file__).parent
SITE, LINE, SHIFT = "north", "dock-1", "morning"
TICK = timedelta(seconds=20)
_START = datetime(2031, 3, 4, 8, tzinfo=UTC)
_PACES = {"picker-1": 0.85, "picker-2": 1.0, "picker-3": 1.1, "picker-4": 1.25}
_RULES = {"site": SITE, "bin": {"units": 6}, "max_bins": 4, "time_limit": 0.5, "timezone": "UTC"}
_CAPACITY, _PLACES = 12, 4
_CUT_OFFS = 30, 45, 60
"""In minutes. Each is for four stores."""
_SHORT_CART = 2
_RUSH, _RUSH_COMES, _RUSH_DUE = "Rush order", 10, 25
_STALE_EXPORT = 16
_ABANDONED_AFTER = timedelta(minutes=30)
"""A cart that a visitor has had for so long is handed back."""
_PATIENCE_SECONDS = 120


def _at(minutes: float) -> datetime:
    return _START + timedelta(minutes=minutes)


class Morning:
    """It opens the shift. Each `tick` then moves its clock on."""

    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        self.now = _START
        self._say = say
        self._rng = random.Random(0)
        self._back_at: dict[int, datetime] = {}
        self._last_event = 0
        self._export = _first_export(client)
        self._orders = self._export["orders"]
        self._line, self._shift = client.line(LINE), client.shift(SHIFT)
        self._line.open(_CAPACITY, _PLACES)
        crew = {"pickers": [{"name": name} for name in _PACES]}
        self._shift.open(_RULES | {"crew": crew}, line=LINE, at=self.now)
        self._shift.update(self._export, at=self.now)
        self._shift.wait(_PATIENCE_SECONDS)
        stores, units = len(self._export["due"]), sum(one["quantity"] for one in self._orders)
        self._tell(
            f"A shift opens. The WMS's export has {stores} stores, which want {units} units."
        )
        self._tell(f"{len(_PACES)} pickers fill bins, for a line that stacks {_PLACES} pallets.")

    def tick(self) -> bool:
        """False once all is picked, or a visitor has closed the shift."""
        if self._shift.status().status == "closed":
            return False
        self._send_news()
        for picker in _PACES:
            self._work(picker)
        self._unload_carts()
        self._shift.wait(_PATIENCE_SECONDS)
        status = self._shift.status()
        for visitor in status.pickers:
            is_gone = visitor.since and self.now > visitor.since + _ABANDONED_AFTER
            if visitor.cart and is_gone:
                self._shift.hand_back(visitor.cart, at=self.now)
        self.now += TICK
        return any(status.orders.get(state) for state in (OrderState.OPEN, OrderState.PICKING))

    def close(self) -> None:
        self._shift.close(at=self.now)
        line = self._line.close(timeout=_PATIENCE_SECONDS)
        carts = [cart for cart in self._shift.carts() if cart.found is not None]
        picked = sum(sum(cart.found or ()) for cart in carts)
        orders = self._shift.orders()
        in_time = sum(
            bool(one.picked_at and one.due and one.picked_at <= one.due) for one in orders
        )
        ordered = sum(one["quantity"] for one in [*self._orders, *self._rush_lines()])
        self._tell(f"The shift closes. {in_time} of {len(orders)} orders were picked in time.")
        self._tell(f"{len(carts)} carts fetched {picked} of the {ordered} units ordered.")
        self._tell(f"The line stacked {line.stacked} bins on {line.pallets_closed} pallets.")

    def _tell(self, text: str) -> None:
        self._say(f"{self.now:%H:%M}  {text}")

    def _rush_lines(self) -> list[dict[str, Any]]:
        return [line | {"order": _RUSH, "quantity": 1} for line in self._orders[:3]]

    def _send_news(self) -> None:
        if self.now == _at(_RUSH_COMES):
            rush = {"orders": self._rush_lines(), "priority": {_RUSH: 1}}
            self._shift.add(rush | {"due": {_RUSH: _at(_RUSH_DUE)}}, at=self.now)
            self._tell(f"A rush order comes, due at {_at(_RUSH_DUE):%H:%M}. The shift plans again.")
        elif self.now == _at(_STALE_EXPORT):
            self._shift.update(self._export, at=self.now)
            self._tell("A late export still shows every order as open. None is handed out twice.")

    def _work(self, picker: str) -> None:
        """Asking gives the cart that they have out, if any, and moves the shift's clock on."""
        cart = self._shift.next_cart(picker, at=self.now)
        if not (cart and cart.number):
            return
        if cart.number not in self._back_at:
            pace = _PACES[picker] * self._rng.uniform(0.9, 1.1)
            seconds = pace * ((cart.finish or 0) - (cart.start or 0))
            self._back_at[cart.number] = self.now + timedelta(seconds=seconds)
        if self._back_at[cart.number] <= self.now:
            self._finish(picker, cart.number, cart)

    def _finish(self, picker: str, number: int, cart: Cart) -> None:
        short = []
        if number == _SHORT_CART:
            pick = cart.picks[0]
            short = [{"bin": pick.bin, "sku": pick.sku, "location": pick.location, "quantity": 1}]
            self._tell(
                f"{picker} lacks one {pick.sku} at {pick.location}. It is fetched elsewhere."
            )
        self._shift.finish(number, short, at=self.now)
        if _RUSH in cart.orders:
            self._tell(f"{picker} is back with the rush order.")

    def _unload_carts(self) -> None:
        """Scan the bins of the carts that have come back onto the line, also those of visitors."""
        for event in self._shift.events(after=self._last_event):
            self._last_event = event.seq
            if event.type == "finished":
                back = self._shift.cart(int(str(event.facts["cart"])))
                found = zip(back.cart.picks, back.found or (), strict=True)
                bins = sorted({pick.bin for pick, units in found if units})
                scans = [{"bin": name} for name in bins]
                self._line.feed(scans, confirm=True, timeout=_PATIENCE_SECONDS)


def _first_export(client: Client) -> dict[str, Any]:
    client.add_site(SITE, EXAMPLES / "site.toml")
    orders, stock = EXAMPLES / "sales-orders.csv", EXAMPLES / "stock-on-hand.csv"
    read = read_request("plan", orders, stock=stock, site=client.site(SITE))
    assert isinstance(read, PlanRequest)
    export: dict[str, Any] = example_deliveries(read.stock) | {"items": read.items}
    stores = dict.fromkeys(line["order"] for line in export["orders"])
    return export | {"due": {store: _at(_CUT_OFFS[turn // 4]) for turn, store in enumerate(stores)}}
