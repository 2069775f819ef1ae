"""The plainest rule that a dispatcher would use, to measure a shift against."""

from collections import Counter
from functools import cache
from types import SimpleNamespace

from tests.support import plain
from tests.support.shift_floor import CROSS_AISLES


class PlainShift:
    """Of the orders that are due first, a cart takes the farthest, and then the nearest to it.

    It keeps the same books as a shift, and takes each sku from the location nearest to the cart's.
    """

    def __init__(self, rules):
        self._rules, self._export, self._rows = rules, {}, {}
        self._most, self._handed = Counter(), Counter()
        self._empty, self._carts = set(), []

    def update(self, export, at):
        self._export = export
        self._most |= {(one["order"], one["sku"]): one["quantity"] for one in export["orders"]}

    def next_cart(self, picker, at):
        self._rows = {}
        for row in self._export["stock"]:
            if (row["sku"], row["location"]) not in self._empty:
                self._rows.setdefault(row["sku"], []).append(row)
        orders, due = self._open_orders(), self._export["due"]
        picks, room = [], self._rules["capacity"]
        for _ in range(self._rules["max_orders"]):
            fitting = [one for one in orders if _units(orders[one]) <= room]
            if not fitting:
                break
            first_due = min(due[one] for one in fitting)
            spots = {_spot(pick) for pick in picks} or {(0, 0)}
            options = [self._near(orders[one], spots) for one in fitting if due[one] == first_due]
            _, added = (min if picks else max)(options, key=lambda option: option[0])
            picks += added
            room -= _units(orders.pop(added[0]["order"]))
        return self._hand_out(picks) if picks else None

    def finish(self, number, short, at):
        for one in short:
            self._empty.add((one["sku"], one["location"]))
            self._handed[one["bin"].partition(" ")[2], one["sku"]] -= one["quantity"]

    def wait(self, timeout):
        """It has no plans to wait for."""

    def leave(self, picker, at):
        """Nor does it count on anybody."""

    def _open_orders(self):
        orders = {}
        for line in self._export["orders"]:
            key = line["order"], line["sku"]
            if (left := min(line["quantity"], self._most[key] - self._handed[key])) > 0:
                orders.setdefault(line["order"], []).append(line | {"quantity": left})
        return {
            order: lines
            for order, lines in orders.items()
            if all(line["sku"] in self._rows for line in lines)
        }

    def _near(self, lines, spots):
        """An order's picks nearest to some spots, and how far they are from them in all."""

        def gap(row):
            return min(_walk(_spot(row), spot) for spot in spots)

        picks = [min(self._rows[line["sku"]], key=gap) | line for line in lines]
        return sum(map(gap, picks)), picks

    def _hand_out(self, picks):
        self._carts.append(picks)
        number = len(self._carts)
        for pick in picks:
            self._handed[pick["order"], pick["sku"]] += pick["quantity"]
        return SimpleNamespace(
            number=number,
            distance=plain.tour_lengths(self._rules, [picks])[0],
            picks=[SimpleNamespace(**pick, bin=f"{number} {pick['order']}") for pick in picks],
        )


def _units(lines):
    return sum(line["quantity"] for line in lines)


def _spot(row):
    return 3 * int(row["aisle"]), row["y"]


@cache
def _walk(one, other):
    if one[0] == other[0]:
        return abs(one[1] - other[1])
    along = min(abs(one[1] - y) + abs(other[1] - y) for y in CROSS_AISLES)
    return abs(one[0] - other[0]) + along
