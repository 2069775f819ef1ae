"""A day through a real Tryton server, by way of the example bridge."""

from collections import Counter
from contextlib import suppress
from xmlrpc.client import Fault

import pytest
from pickline_examples import tryton_bridge
from proteus.config import set_xmlrpc_session

from tests.support.tryton import Clerk, tryton_server
from tests.support.waiting import eventually

SITE = {
    "layout": {
        "aisles": {"A": 0, "B": 3},
        "cross_aisles": [0, 10],
        "locations": {"pattern": "{aisle}-{bay}"},
    },
    "depot": {"aisle": "A", "y": 0},
    "defaults": {"max_orders": 1, "time_limit": 0.1, "crew": {"pickers": 1, "speed": 1}},
}
ON_HAND = {
    ("A-1", "TEA", "T1"): 20,
    ("A-1", "TEA", "T2"): 20,
    ("A-2", "JAM", "J1"): 6,
    ("B-1", "CUP", None): 30,
    ("B-1", "RICE", "R1"): 7.5,
}


class Killed(Exception):
    pass


class DyingBridge(tryton_bridge.Bridge):
    """It is killed twice after each kind of change that Tryton has stored, before it hears so."""

    def __init__(self, kills, *arguments):
        self.kills = kills
        super().__init__(*arguments)

    def call(self, model, method, *arguments, **context):
        result = super().call(model, method, *arguments, **context)
        if method != "search_read" and self.kills[model, method] < 2:
            self.kills[model, method] += 1
            raise Killed
        return result


class Floor:
    """What truly lies on the shelves and in the bins, by a count that pickline has no part in."""

    def __init__(self, shift):
        self.shift, self.shelves, self.bins = shift, Counter(ON_HAND), Counter()

    def move(self, order, location, sku, lot, units):
        self.shelves[location, sku, lot] -= units
        self.bins[order, sku, lot] += units

    def take(self, cart, position, lot=None):
        pick = cart.picks[position]
        lot = lot or pick.lot
        units = min(pick.quantity, self.shelves[pick.location, pick.sku, lot])
        self.move(pick.order, pick.location, pick.sku, lot, units)
        self.shift.confirm(cart.number, position, [{"quantity": units, "lot": lot}])

    def next_cart(self):
        self.shift.wait(60)
        return self.shift.next_cart("Ann")

    def pick_all(self):
        carts = []
        while cart := self.next_cart():
            for position in range(len(cart.picks)):
                self.take(cart, position)
            self.shift.finish(cart.number)
            carts.append(cart)
        return carts

    def put_back(self, order):
        for goods in self.shift.order(order).to_put_back:
            assert goods.is_sure
            self.move(order, goods.location, goods.sku, goods.lot, -goods.quantity)
        self.shift.put_back(order)

    def units(self, order):
        return sum(units for key, units in self.bins.items() if key[0] == order)


@pytest.fixture
def login(tmp_path):
    with tryton_server(tmp_path / "tryton") as login:
        yield login


def test_after_a_day_tryton_agrees_with_the_floor_lot_by_lot(empty, login):
    empty.start("up", "-Q", "plan")
    empty.client.add_site("main", SITE)
    shift = empty.client.shift("early")
    shift.open({"site": "main"})
    floor, kills = Floor(shift), Counter()

    with set_xmlrpc_session(*login) as session:
        clerk = Clerk(session, ["A-1", "A-2", "B-1"], ["TEA", "JAM", "CUP", "RICE"])
        clerk.call("product.uom", "write", [clerk.unit], {"rounding": 0.1, "digits": 1})
        clerk.receive(ON_HAND)

        def bridge():
            while True:
                with suppress(Killed):
                    DyingBridge(kills, session, shift, "WH").run_round()
                    assert not [one for one in shift.latest().status().alerts if one.is_question]
                    return

        def send_off(*orders):
            for order in orders:
                assert clerk.state(order) == "assigned"
                clerk.press(order, "pick", "pack", "do")

        # Tryton reserves by itself, and the picker takes the tea from another lot than planned.
        reserved = clerk.order(TEA=5, CUP=2, RICE=2.5)
        clerk.press(reserved, "assign_try")
        assert clerk.state(reserved) == "assigned"
        bridge()
        cart = floor.next_cart()
        for position, pick in enumerate(cart.picks):
            floor.take(cart, position, {"T1": "T2", "T2": "T1"}.get(pick.lot))
        shift.finish(cart.number)

        # A call that was still on its way when its bridge was killed books nothing twice.
        slow = tryton_bridge.Bridge(session, shift, "WH")
        booking, confirmations = slow.open_booking(), list(shift.confirmations())
        slow.book(booking, confirmations)
        with pytest.raises(Fault, match="modified"):
            slow.book(booking, confirmations)
        bridge()

        # The packer finds a cup too few in the bin, which is corrected and fetched.
        cups = next(at for at, pick in enumerate(cart.picks) if pick.sku == "CUP")
        floor.move(reserved, "B-1", "CUP", None, -1)
        shift.confirm(cart.number, cups, 1, rest="unpicked")
        bridge()
        assert clerk.state(reserved) == "waiting"
        assert [pick.quantity for cart in floor.pick_all() for pick in cart.picks] == [1]

        # Three orders are picked. One is raised just as that is booked, and by as much.
        raised, cut, cancelled = clerk.order(CUP=3), clerk.order(CUP=5), clerk.order("T2", TEA=4)
        bridge()
        floor.pick_all()
        clerk.change(raised, "CUP", 6)
        bridge()
        clerk.change(cut, "CUP", 3)
        clerk.press(cancelled, "cancel")
        bridge()
        floor.put_back(cut)
        floor.put_back(cancelled)

        # The shift is handed over with a cart out, and the bridge still knows the old name.
        cart = floor.next_cart()
        floor.shift = empty.client.shift("late")
        floor.shift.open(after="early")
        floor.take(cart, 0)
        floor.shift.finish(cart.number)

        # Four jars are missing, so a pick is short. The office counts, and ships what there is.
        floor.shelves["A-2", "JAM", "J1"] = 2
        short = clerk.order(JAM=5, CUP=1)
        bridge()
        floor.pick_all()
        bridge()
        assert [(one.task, one.location) for one in floor.shift.status().locations] == [
            ("count", "A-2")
        ]
        clerk.count("A-2", "JAM", "J1", 0)
        clerk.press(short, "assign_try")
        send_off(reserved, raised, cut, short)
        back_order = clerk.order(JAM=3)
        bridge()
        assert floor.pick_all() == []
        assert "count" not in [one.task for one in floor.shift.status().locations]

        # As many jars come in as were missing. A real process books the rest, and is killed.
        clerk.receive({("A-2", "JAM", "J1"): 4})
        floor.shelves["A-2", "JAM", "J1"] += 4
        bridge()
        floor.pick_all()
        empty.env |= dict(zip(("TRYTON_URL", "TRYTON_USER", "TRYTON_PASSWORD"), login, strict=True))
        last = f"pickline {floor.shift.status().confirmations}"
        process = empty.spawn("early", "WH", program=[tryton_bridge.__file__])
        eventually(lambda: clerk.find_all("stock.shipment.internal", reference=last))
        empty.kill(process)
        with suppress(Fault):  # Tryton may still be at work on its last call.
            bridge()
        bridge()
        send_off(back_order)
        bridge()

        assert clerk.ledger() == (dict(+floor.shelves), dict(+floor.bins))
    assert len(kills) == 8
    wanted = {reserved: 9.5, raised: 6, cut: 3, cancelled: 0, short: 3, back_order: 3}
    assert {order: floor.units(order) for order in wanted} == wanted
    assert floor.pick_all() == []
    assert [alert.code for alert in floor.shift.status().alerts] == []
