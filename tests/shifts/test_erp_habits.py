"""Habits of a real ERP's exports, each alone and with no server."""

from tests.support.shift_in_memory import ShiftInMemory
from tests.support.small_shift import RULES, cups, lacking, lines, taken


def send(shift, stock, quantity, done):
    through = shift.status().confirmations
    orders = [{"order": "a", "sku": "cup", "quantity": quantity, "done": done}]
    shift.update({"orders": orders, "stock": stock, "booked_through": through})
    shift.wait()
    return sum(goods.quantity for goods in shift.order("a").to_put_back)


def test_units_that_are_cut_or_cancelled_after_their_booking_are_put_back():
    shift = ShiftInMemory(RULES)
    send(shift, cups(), 5, 0)
    shift.finish(shift.next_cart("p").number)
    assert [send(shift, cups(45), 0, done) for done in (5, 3, 3, 0, 5, 3)] == [0, 2, 2, 5, 0, 2]
    shift.put_back("a")
    assert send(shift, cups(47), 0, 3) == 0 and not shift.status().alerts
    send(shift, cups(47), 1, 3)
    assert taken(shift.next_cart("p")) == [("a", "near", 1)]


def test_a_row_that_was_written_off_opens_again_though_it_is_refilled_to_the_same_quantity():
    shift, near = ShiftInMemory(RULES), cups(near=4)[:1]
    shift.update({"orders": lines(a=3), "stock": near})
    shift.wait()
    cart = shift.next_cart("p")
    shift.finish(cart.number, lacking(cart))
    for stock in (near, []):
        send(shift, stock, 3, 0)
        assert shift.next_cart("p") is None
    send(shift, near, 3, 0)
    assert taken(shift.next_cart("p")) == [("a", "near", 3)]
