"""A simulated floor that works a shift, and keeps its own count of what is picked.

Its pickers are uneven and sometimes stall, its exports lag, and some of its stock is not there.
Times are seconds from `START`.
"""

import heapq
import math
import random
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from itertools import count

from tests.support import shifts

START = datetime(2031, 3, 4, 6, tzinfo=UTC)
CROSS_AISLES = [0, 30, 60]
_ASK_AGAIN_SECONDS = 20
_STALL_SECONDS = 600


def at(seconds):
    return START + timedelta(seconds=seconds)


@dataclass
class Day:
    """What happens in a shift, whoever runs it."""

    rules: dict
    lines: list
    stock: list
    paces: list
    arrival: dict = field(default_factory=dict)
    due: dict = field(default_factory=dict)
    pallet: dict = field(default_factory=dict)
    cancelled: dict = field(default_factory=dict)
    empty: set = field(default_factory=set)
    """Skus and locations at which the WMS is wrong, and nothing lies."""
    leaves_at: float = math.inf
    """When the first picker goes home."""
    export_every: float = 600
    most_lag: float = 1200
    cut_short_at: float | None = None
    stall_share: float = 0
    seed: int = 0


def busy_day(orders, hours=4, pickers=8, seed=0, **changes):
    """30% of its orders are known at the start. Each is due on the hour, 40 minutes on or more."""
    rng, span = random.Random(seed), hours * 3600
    names = [f"o{number}" for number in range(orders)]
    arrival = {name: 0 if rng.random() < 0.3 else rng.uniform(0, span) for name in names}
    first_due = {name: math.ceil((arrival[name] + 2400) / 3600) for name in names}
    later = {name: rng.randrange(math.ceil(hours)) * (not arrival[name]) for name in names}
    stock = shifts.shelved(rng, 2000, 24, 60, most_places=4, quantity=20 * orders)
    rules = shifts.grid(24, 60) | {"capacity": 60, "max_orders": 12}
    rules["layout"]["cross_aisles"] = CROSS_AISLES
    fields = {
        "rules": rules | {"crew": shifts.CREW | {"pickers": pickers}},
        "lines": shifts.small_orders(rng, orders, 2000),
        "stock": stock,
        "paces": uneven_paces(rng, pickers),
        "arrival": arrival,
        "due": {name: 3600 * (first_due[name] + later[name]) for name in names},
        "cancelled": {name: arrival[name] + 900 for name in names if rng.random() < 0.01},
        "empty": {(row["sku"], row["location"]) for row in stock if rng.random() < 0.01},
        "leaves_at": 0.75 * span,
        "cut_short_at": 600 * (span // 1200),
        "seed": seed,
    }
    return Day(**fields | changes)


def delivery_day(request, seed=0, **changes):
    """All its orders are known at the start, and a cart in fifty stalls."""
    rules = {name: request[name] for name in request.keys() - {"orders", "stock", "pallet"}}
    fields = {
        "paces": uneven_paces(random.Random(seed), request["crew"]["pickers"]),
        "pallet": request.get("pallet", {}),
        "stall_share": 0.02,
        "seed": seed,
    }
    return Day(rules, request["orders"], request["stock"], **fields | changes)


def uneven_paces(rng, pickers):
    paces = [0.7 + 0.8 * turn / max(1, pickers - 1) for turn in range(pickers)]
    return rng.sample(paces, pickers)


class Floor:
    """`shift` takes a shift's calls, and `scan` puts bins on its line."""

    def __init__(self, day, shift, scan=lambda bins: None):
        self.day, self.shift, self._scan = day, shift, scan
        self._rng = random.Random(day.seed)
        self.picked, self.booked, self.taken, self.booked_out = (Counter() for _ in range(4))
        self.done_at, self.scanned, self.numbers = {}, [], []
        self.work = self.last_back = self.now = self.shorts = 0
        self.found_empty, self.sent_to_empty = set(), 0
        self._agenda, self._turns, self._out = [], count(), {}
        self._last_arrival = max(day.arrival.values(), default=0)
        self._has_all_orders = False

    def run(self, between=lambda floor: None):
        """Until all orders have come, no cart is out, and nobody is given one."""
        self._plan(0, self._export)
        for picker in range(len(self.day.paces)):
            self._plan(0, self._ask, picker)
        in_vain = 0
        while in_vain < 3 * len(self.day.paces):
            self.now, _, action, arguments = heapq.heappop(self._agenda)
            action(*arguments)
            is_idle = self._has_all_orders and not self._out
            in_vain = in_vain + (action == self._ask) if is_idle else 0
            between(self)
        return self

    def late(self):
        due = self.day.due
        return +Counter({one: done - due.get(one, done) for one, done in self.done_at.items()})

    def check(self):
        """Nothing is picked twice or forgotten, and nobody is sent to a location found empty."""
        day = self.day
        places = {}
        for row in day.stock:
            places.setdefault(row["sku"], set()).add((row["sku"], row["location"]))
        lost_skus = {sku for sku, held in places.items() if held <= day.empty}
        excused = {line["order"] for line in day.lines if line["sku"] in lost_skus}
        excused |= day.cancelled.keys()
        for line in day.lines:
            got = self.picked[line["order"], line["sku"]]
            assert got <= line["quantity"], f"picked twice: {line}"
            assert got == line["quantity"] or line["order"] in excused, f"forgotten: {line}"
        assert all(self.taken[row["sku"], row["location"]] <= row["quantity"] for row in day.stock)
        assert not self.sent_to_empty
        assert len(set(self.numbers)) == len(self.numbers)
        assert len(set(self.scanned)) == len(self.scanned)
        return self

    def export(self):
        """What the WMS shows now."""
        day, now = self.day, self.now
        lines = [
            line | {"quantity": rest}
            for line in day.lines
            if day.arrival.get(line["order"], 0) <= now < day.cancelled.get(line["order"], math.inf)
            and (rest := line["quantity"] - self.booked[line["order"], line["sku"]])
        ]
        if now == day.cut_short_at:
            lines = lines[: len(lines) // 2]
        orders = dict.fromkeys(line["order"] for line in lines)
        return {
            "orders": lines,
            "stock": [
                row | {"quantity": row["quantity"] - self.booked_out[row["sku"], row["location"]]}
                for row in day.stock
            ],
            "due": {order: at(day.due[order]) for order in orders if order in day.due},
            "pallet": {order: day.pallet[order] for order in orders if order in day.pallet},
        }

    def _plan(self, when, action, *arguments):
        heapq.heappush(self._agenda, (when, next(self._turns), action, arguments))

    def _export(self):
        self.shift.update(self.export(), at=at(self.now))
        self.shift.wait(300)
        self._has_all_orders = self.now >= self._last_arrival and self.now != self.day.cut_short_at
        self._plan(self.now + self.day.export_every, self._export)

    def _ask(self, picker):
        if picker == 0 and self.now > self.day.leaves_at:
            self.shift.leave("p0", at=at(self.now))
            return
        cart = self.shift.next_cart(f"p{picker}", at=at(self.now))
        if cart is None:
            self.shift.wait(300)
            self._plan(self.now + _ASK_AGAIN_SECONDS, self._ask, picker)
            return
        self.sent_to_empty += any((one.sku, one.location) in self.found_empty for one in cart.picks)
        crew = self.day.rules["crew"]
        work = crew["setup_seconds"] + cart.distance / crew["speed"]
        work += crew["pick_seconds"] * len(cart.picks)
        stall = _STALL_SECONDS * (self._rng.random() < self.day.stall_share)
        took = work * self.day.paces[picker] * self._rng.uniform(0.9, 1.1) + stall
        self.work += work
        self.numbers.append(cart.number)
        self._out[picker] = cart
        self._plan(self.now + took, self._bring_back, picker)

    def _bring_back(self, picker):
        cart = self._out.pop(picker)
        found = [pick for pick in cart.picks if (pick.sku, pick.location) not in self.day.empty]
        short = [
            {name: getattr(pick, name) for name in ("bin", "sku", "location", "quantity")}
            for pick in cart.picks
            if (pick.sku, pick.location) in self.day.empty
        ]
        for pick in found:
            self.picked[pick.order, pick.sku] += pick.quantity
            self.taken[pick.sku, pick.location] += pick.quantity
            self.done_at[pick.order] = self.last_back = self.now
        self.shift.finish(cart.number, short=short, at=at(self.now))
        bins = sorted({pick.bin for pick in found})
        self._rng.shuffle(bins)
        self._scan(bins)
        self.scanned += bins
        if short:
            self.shorts += len(short)
            self.found_empty |= {(one["sku"], one["location"]) for one in short}
            self.shift.wait(300)
        self._plan(self.now + self._rng.uniform(0, self.day.most_lag), self._book, found)
        self._plan(self.now, self._ask, picker)

    def _book(self, picks):
        for pick in picks:
            self.booked[pick.order, pick.sku] += pick.quantity
            self.booked_out[pick.sku, pick.location] += pick.quantity
