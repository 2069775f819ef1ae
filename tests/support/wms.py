"""A small WMS that shares nothing with pickline. It books what it is told, and changes its mind."""

from collections import Counter
from dataclasses import dataclass, replace

SKUS = [f"s{number}" for number in range(5)]
KIT = {"s3": 2, "s4": 1}
LOTS = {"s0": ["A", "B"]}


@dataclass
class Line:
    id: str
    sku: str
    ordered: int
    done: int = 0
    lot: str | None = None

    @property
    def open(self):
        return max(0, self.ordered - self.done)


class Wms:
    """`told` is how its exports say what is booked: `through`, `done` or `open`."""

    def __init__(self, rng, told, units_a_row):
        self.rng, self.told = rng, told
        self.orders, self.pallets, self.held, self.cancelled = {}, {}, set(), set()
        self.shipped, self.kit_parts = Counter(), Counter()
        """By order and sku: the units of an id's earlier uses, and the booked parts of kits."""
        self.through, self._last_line = 0, 0
        self.stock = Counter(
            {
                (f"{sku}-{aisle}", sku, lot): units_a_row()
                for sku in SKUS
                for aisle in range(3)
                for lot in LOTS.get(sku, [None])
            }
        )

    def wanted(self):
        """Return all units that each order wants of each sku, booked or not."""
        units = Counter(self.shipped)
        for order, lines in self.orders.items():
            for line in lines:
                for sku, size in (KIT if line.sku == "kit" else {line.sku: 1}).items():
                    units[order, sku] += size * line.ordered
        return units

    def book(self, one):
        units = {"picked": one.quantity, "put_back": -one.quantity, "short": 0}[one.type]
        self.stock[one.location, one.sku, one.lot] -= units
        lines = [line for line in self.orders[one.order] if line.sku == (one.kit or one.sku)]
        if one.kit:
            self.kit_parts[one.order, one.sku] += units
            lines[0].done = min(self.kit_parts[one.order, sku] // n for sku, n in KIT.items())
            return
        lines.sort(key=lambda line: (line.id != one.line_id, line.lot != one.lot))
        for line in lines:
            share = (
                min(units, line.open) if units > 0 else max(units, min(0, line.ordered - line.done))
            )
            line.done += share
            units -= share
        for line in lines:
            share = max(units, -line.done)
            line.done += share
            units -= share

    def export(self):
        lines = []
        for order, of_order in self.orders.items():
            if order not in self.held | self.cancelled and any(line.open for line in of_order):
                lines += [
                    self._shown(order, one) for one in of_order if one.open or self.told == "done"
                ]
        stock = [
            {"sku": sku, "location": code, "aisle": code[-1], "y": 1 + 3 * SKUS.index(sku)}
            | {"lot": lot, "quantity": units}
            for (code, sku, lot), units in self.stock.items()
            if units > 0
        ]
        export = {"orders": lines, "stock": stock, "items": {"kit": {"parts": KIT}}}
        export["pallet"] = {line["order"]: self.pallets[line["order"]] for line in lines}
        return export | ({"booked_through": self.through} if self.told == "through" else {})

    def new_order(self):
        order = f"o{len(self.orders)}"
        self.pallets[order] = self.rng.choice([order, *"ABCD"])
        self.orders[order] = [self._new_line(sku) for sku in self.rng.sample([*SKUS[:3], "kit"], 2)]

    def change_an_order(self):
        """Return the kind of change, and the order and sku that it was for."""
        order = self.rng.choice(sorted(self.orders.keys() - self.cancelled))
        lines, rng = self.orders[order], self.rng
        line = rng.choice(lines)
        same = [one for one in lines if one.sku == line.sku]
        kind = rng.choice(["raise", "cut", "split", "merge", "hold", "reuse", "swap", "cancel"])
        is_open = any(one.open for one in lines)
        if kind == "raise" and line.done <= line.ordered:
            line.ordered += rng.randint(1, 4)
        elif kind == "cut" and line.open > 1:
            line.ordered -= rng.randint(1, line.open - 1)
        elif kind == "split" and line.open > 1 and line.sku != "kit":
            part = replace(self._new_line(line.sku), ordered=rng.randint(1, line.open - 1))
            part.lot = rng.choice(LOTS.get(line.sku, [None]))
            line.ordered -= part.ordered
            lines.append(part)
        elif kind == "merge" and len(same) > 1:
            merged = replace(self._new_line(line.sku), ordered=sum(one.ordered for one in same))
            merged.done = sum(one.done for one in same)
            lines[:] = [one for one in lines if one not in same] + [merged]
        elif kind == "hold":
            self.held ^= {order}
        elif kind == "reuse" and not is_open and line.sku != "kit" and len(same) == 1:
            if line.done == line.ordered:
                self.shipped[order, line.sku] += line.ordered
                line.ordered, line.done = rng.randint(1, 6), 0
        elif kind == "swap" and line.sku != "kit" and len(same) == 1 and not line.done:
            for other in sorted(set(SKUS[:3]) - {one.sku for one in lines})[:1]:
                lines.append(replace(line, sku=other, lot=None))
                line.id, line.ordered = f"was {line.id}", 0
        elif kind == "cancel" and is_open:
            self.cancelled.add(order)
        return kind, order, line.sku

    def _new_line(self, sku):
        self._last_line += 1
        return Line(str(self._last_line), sku, self.rng.randint(1, 3 if sku == "kit" else 7))

    def _shown(self, order, line):
        shown = {"order": order, "sku": line.sku, "quantity": line.open, "line_id": line.id}
        return shown | {"lot": line.lot} | ({"done": line.done} if self.told == "done" else {})
