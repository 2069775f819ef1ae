"""A bridge between Tryton and a shift, to copy for your own ERP.

    export TRYTON_URL=http://127.0.0.1:8000/DATABASE/rpc/ TRYTON_USER=... TRYTON_PASSWORD=...
    python tryton_bridge.py SHIFT WAREHOUSE_CODE

It needs `proteus`, and a location called "Picked" in the warehouse's storage zone. The others there
are shelves, with the site's location codes as their names. Each round has three steps:

1. Book the new confirmations as one internal shipment between the shelves and "Picked". Its
   reference is their last `seq`, and is stored in the same transaction as its moves.
2. Let each customer shipment take just the lots that were picked for it. Once it has all, it is
   assigned, and the packer goes on in Tryton.
3. Send the shipments and the stock, with that `seq` as `booked_through`.

The bridge keeps nothing of its own, so it can be killed at any point. Run one for each warehouse.
"""

import os
import sys
import time
from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import Any

from proteus.config import set_xmlrpc_session

from pickline import Client

PAUSE_SECONDS = 10
INTERNAL = "stock.shipment.internal"
NEXT_BUTTON = {"draft": "wait", "waiting": "assign_force", "assigned": "do"}
Record = dict[str, Any]
Picked = dict[int, dict[int | None, float]]
"""For each outgoing move, the units of each lot that were picked for it."""


class Bridge:
    def __init__(self, tryton: Any, shift: Any, warehouse: str) -> None:
        self.tryton, self.shift = tryton, shift
        (self.warehouse,) = self.find(
            "stock.location", [("code", "=", warehouse)], "storage_location", "output_location"
        )
        self.storage = self.warehouse["storage_location"]
        inside = [("parent", "child_of", [self.storage]), ("id", "!=", self.storage)]
        self.shelves = {
            one["name"]: one["id"] for one in self.find("stock.location", inside, "name")
        }
        self.picked = self.shelves.pop("Picked")

    def call(self, model: str, method: str, *arguments: object, **context: object) -> Any:
        """Each call is one transaction in Tryton."""
        remote = getattr(self.tryton.get_proxy(model), method)
        return remote(*arguments, self.tryton.context | context)

    def find(self, model: str, domain: list[Any], *fields: str, **context: object) -> list[Record]:
        return list(self.call(model, "search_read", domain, 0, None, None, fields, **context))

    def run_round(self) -> None:
        booking = self.open_booking()
        if confirmations := list(self.shift.confirmations(after=seq_of(booking))):
            self.book(booking, confirmations)
        seq = seq_of(self.open_booking())
        lines = self.lines()
        picked = self.picked_for(lines)
        self.assign(lines, picked)
        orders = [as_order_line(line, sum(picked[line["id"]].values())) for line in lines]
        self.shift.update({"orders": orders, "stock": self.stock(), "booked_through": seq})

    def book(self, booking: Record, confirmations: list[Any]) -> None:
        """A short pick moves nothing. Somebody counts its location, and enters that in Tryton."""
        moves = [self.move_for(one) for one in confirmations if one.type != "short"]
        changes = {"reference": f"pickline {confirmations[-1].seq}", "moves": [("create", moves)]}
        # Tryton refuses this if the last call of a killed bridge has got there first.
        as_read = {f"{INTERNAL},{booking['id']}": booking["_timestamp"]}
        self.call(INTERNAL, "write", [booking["id"]], changes, _timestamp=as_read)

    def move_for(self, one: Any) -> Record:
        (product,) = self.find("product.product", [("code", "=", one.sku)], "default_uom")
        of_product = [("product", "=", product["id"]), ("number", "=", one.lot)]
        lots = self.find("stock.lot", of_product, "id") if one.lot else [{"id": None}]
        if not lots:  # The picker has found a lot that Tryton does not know.
            new = {"product": product["id"], "number": one.lot}
            lots = [{"id": self.call("stock.lot", "create", [new])[0]}]
        way = self.shelves[one.location], self.picked
        source, target = way[::-1] if one.type == "put_back" or one.quantity < 0 else way
        has_line = self.find("stock.move", [("id", "=", int(one.line_id))], "id")
        return {
            "product": product["id"],
            "unit": product["default_uom"],
            "lot": lots[0]["id"],
            "quantity": abs(float(one.quantity)),
            "from_location": source,
            "to_location": target,
            "origin": f"stock.move,{one.line_id}" if has_line else None,
        }

    def open_booking(self) -> Record:
        """Finish the last booking from wherever it was left, and return an empty one with its seq.

        That one is already waiting, as a draft takes no moves from single shelves.
        """
        ours = [("reference", "like", "pickline %"), ("from_location", "=", self.storage)]
        fields = ["reference", "state", "moves", "_timestamp"]
        while True:
            latest = self.call(INTERNAL, "search_read", ours, 0, 5, [("id", "DESC")], fields)
            last: Record = max(latest or [{"reference": "pickline 0", "state": "done"}], key=seq_of)
            if last["state"] == "done":
                way = {"from_location": self.storage, "to_location": self.storage}
                self.call(INTERNAL, "create", [way | {"reference": last["reference"]}])
            elif last["state"] == "waiting" and not last["moves"]:
                return last
            else:
                self.call(INTERNAL, NEXT_BUTTON[last["state"]], [last["id"]])

    def lines(self) -> list[Record]:
        """Return the outgoing moves of the shipments that wait, or were cancelled lately."""
        lately = datetime.now() - timedelta(days=7)
        shipments = [
            "OR",
            ("shipment.state", "in", ["waiting", "assigned"], "stock.shipment.out"),
            [
                ("shipment.state", "=", "cancelled", "stock.shipment.out"),
                ("shipment.number", "!=", None, "stock.shipment.out"),
                ("write_date", ">", lately),
            ],
        ]
        outgoing = [("from_location", "=", self.warehouse["output_location"]), shipments]
        fields = "shipment.number", "shipment.state", "product.code", "product.default_uom"
        return self.find(
            "stock.move", outgoing, *fields, "lot.number", "internal_quantity", "state"
        )

    def picked_for(self, lines: list[Record]) -> Picked:
        origins = [f"stock.move,{line['id']}" for line in lines]
        booked = [("origin", "in", origins), ("shipment", "like", f"{INTERNAL},%")]
        picked: Picked = defaultdict(lambda: defaultdict(float))
        for move in self.find("stock.move", booked, "origin", "lot", "quantity", "to_location"):
            lots = picked[int(move["origin"].split(",")[1])]
            sign = 1 if move["to_location"] == self.picked else -1
            lots[move["lot"]] = round(lots[move["lot"]] + sign * move["quantity"], 3)
        return picked

    def assign(self, lines: list[Record], picked: Picked) -> None:
        """Put what was picked in the place of Tryton's own reservations."""
        by_shipment = defaultdict(list)
        for line in lines:
            if line["shipment."]["state"] != "cancelled":
                by_shipment[line["shipment."]["id"]].append(line)
        for shipment, own in by_shipment.items():
            if not any(picked[line["id"]] for line in own):
                continue
            model, state = "stock.shipment.out", own[0]["shipment."]["state"]
            moves = [move for line in own for move in self.inventory_moves(line, picked)]
            present = self.inventory_of(shipment)
            if sorted(map(gist, present)) != sorted(map(gist, moves)):
                if state == "assigned" or any(move["state"] == "assigned" for move in present):
                    self.call(model, "wait", [shipment])
                planned = [move["id"] for move in self.inventory_of(shipment)]
                changes = {"inventory_moves": [("delete", planned), ("create", moves)]}
                self.call(model, "write", [shipment], changes)
                state = "waiting"
            is_whole = all(round(sum(picked[one["id"]].values()), 3) == ordered(one) for one in own)
            if is_whole and state == "waiting":
                self.call(model, "assign_force", [shipment])

    def inventory_of(self, shipment: int) -> list[Record]:
        domain = [
            ("shipment", "=", f"stock.shipment.out,{shipment}"),
            ("to_location", "=", self.warehouse["output_location"]),
        ]
        return self.find(
            "stock.move", domain, "origin", "from_location", "lot", "quantity", "state"
        )

    def inventory_moves(self, line: Record, picked: Picked) -> list[Record]:
        alike = {
            "origin": f"stock.move,{line['id']}",
            "product": line["product."]["id"],
            "unit": line["product."]["default_uom"],
            "from_location": self.picked,
            "to_location": self.warehouse["output_location"],
        }
        lots = picked[line["id"]].items()
        return [alike | {"lot": lot, "quantity": units} for lot, units in lots if units > 0]

    def stock(self) -> list[Record]:
        """Return what is on hand, reserved or not. Tryton gives it for one location at a time."""
        rows = []
        for name, shelf in self.shelves.items():
            there: Record = {"locations": [shelf], "with_childs": False}
            there["stock_date_end"] = date.today()
            held, fields = [("quantity", ">", 0)], ("number", "product.code", "quantity")
            products = self.find("product.product", held, "code", "quantity", **there)
            units = {(one["code"], None): one["quantity"] for one in products}
            for lot in self.find("stock.lot", held, *fields, **there) if products else ():
                sku = lot["product."]["code"]
                units[sku, lot["number"]] = lot["quantity"]
                units[sku, None] = round(units.get((sku, None), 0) - lot["quantity"], 3)
            rows += [
                {"location": name, "sku": sku, "lot": lot, "quantity": quantity}
                for (sku, lot), quantity in units.items()
                if quantity > 0
            ]
        return rows


def seq_of(booking: Record) -> int:
    return int(booking["reference"].split()[1])


def ordered(line: Record) -> float:
    return 0 if line["state"] == "cancelled" else float(line["internal_quantity"])


def as_order_line(line: Record, picked: float) -> Record:
    """What was picked beyond the order is not `done`, so pickline has it put back."""
    done = round(min(picked, ordered(line)), 3)
    return {
        "order": line["shipment."]["number"],
        "line_id": str(line["id"]),
        "sku": line["product."]["code"],
        "lot": line["lot."] and line["lot."]["number"],
        "quantity": round(ordered(line) - done, 3),
        "done": done,
    }


def gist(move: Record) -> tuple[str, int, int, float]:
    return move["origin"] or "", move["from_location"], move["lot"] or 0, move["quantity"]


if __name__ == "__main__":
    login = (os.environ[f"TRYTON_{name}"] for name in ("URL", "USER", "PASSWORD"))
    with set_xmlrpc_session(*login) as session, Client() as client:
        while True:
            Bridge(session, client.shift(sys.argv[1]), sys.argv[2]).run_round()
            time.sleep(PAUSE_SECONDS)
