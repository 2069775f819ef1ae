"""The wall's page in Chromium."""

from playwright.sync_api import expect

from tests.support.waiting import eventually
from tests.web.handheld import CASE, EAN, Handheld, opened, row

STOCK = [row("cup", "A-01", 2), row("10012", "A-02", 5), row("milk", "A-03", 8, 1)]
WALL = {"slots": 4, "count": 1, "put_seconds": 600}


def at_the_wall(floor, visit, name, wanted):
    shift = opened(floor, name, wanted, STOCK, wall=WALL)
    cart = shift.next_cart("p")
    short = [
        {"bin": one.bin, "sku": "milk", "quantity": 1} for one in cart.picks if one.sku == "milk"
    ]
    shift.finish(1, short)
    shift.wait(60)
    wall = Handheld(visit, floor, f"/shifts/{name}/wall")
    wall.tap("Round 1: back, to be sorted")
    wall.is_at("Scan an item")
    return shift, wall, {pick.order: pick.slot for pick in cart.picks}


def card(wall, order):
    return wall.page.locator("#slots li", has_text=order)


def test_each_scan_counts_one_slot_down_and_the_round_is_done_when_all_is_sorted(floor, visit):
    wanted = [("first", "cup", 5), ("second", "10012", 2), ("second", "milk", 1)]
    shift, wall, slots = at_the_wall(floor, visit, "sorted", wanted)
    wall.scan(CASE)
    wall.is_at(f"Slot {slots['first']}")
    wall.says("4 × cup into R1-")
    wall.scan("1001")
    wall.is_at("No slot")
    wall.says("✕ This round has no 1001.")
    wall.page.keyboard.insert_text("10012\n10012\n10012\n")
    wall.says("No slot wants more 10012")
    expect(card(wall, "second")).to_contain_text("! Not completeLacks 1 × milk")
    wall.tap("Undo")
    expect(card(wall, "second")).to_contain_text("1 to come")
    wall.has_sent_all()
    assert shift.round(1).done_at is None and shift.order("first").state == "picking"

    wall.page.context.set_offline(True)
    wall.tap("Rounds", "Back")
    wall.scan(EAN, end=None)
    wall.says("complete")
    wall.scan("10012", end=None)
    wall.says("it lacks 1 milk")
    wall.page.context.set_offline(False)
    expect(wall.page.locator("#about")).to_have_text("sorted")
    assert sorted(put.sorted for put in shift.round(1).puts) == [2, 5]
    expect(card(wall, "first")).to_contain_text("✓ Complete")


def test_a_cancelled_orders_slot_is_marked_and_a_round_can_be_finished_without_goods(floor, visit):
    wanted = [("first", "cup", 2), ("second", "10012", 1)]
    shift, wall, _ = at_the_wall(floor, visit, "unsorted", wanted)
    wall.scan(*[f"010{EAN}21S-1"] * 2)
    wall.says("Serial number S-1 is put already")
    wall.tap("Undo")
    wall.scan(f"010{EAN}21S-1")
    wall.says("1 more to come")
    wall.has_sent_all()
    shift.cancel("first")
    expect(card(wall, "first")).to_contain_text("✕ Cancelled or on holdTake out 1 × cup")
    wall.scan(EAN)
    wall.says("Order first no longer wants this cup")
    wall.tap("Finish without the rest")
    wall.shows("1 × 10012")
    assert shift.round(1).done_at is None
    wall.tap("Finish the round")
    eventually(lambda: shift.round(1).done_at)
    slots = {slot.order: slot.state for slot in shift.round(1).slots}
    assert (slots["first"], slots["second"]) == ("cancelled", "lacking")
    assert "1 of 10012 not put" in shift.order("second").history[-1].text
