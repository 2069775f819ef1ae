"""A cheap handheld, in the hands of somebody who takes their time over each tap."""

import re

from playwright.sync_api import expect

from tests.support.small_shift import RULES

SMALL_PHONE = {"viewport": {"width": 360, "height": 560}, "is_mobile": True, "has_touch": True}
EAN, UPC, CASE = "4006381333931", "036000291452", "14006381333938"
WEIGHED = "05901234123457"
ITEMS = {
    "cup": {"description": "Cup, white", "barcodes": [EAN, {"code": CASE, "quantity": 4}]},
    "jug": {"barcodes": [UPC]},
    "tea": {"unit": "kg", "barcodes": [WEIGHED]},
}
_DOUBLE_TAP_MS = 520


def row(sku, location, y, quantity=50, **fields):
    return {"sku": sku, "location": location, "aisle": 0, "y": y, "quantity": quantity} | fields


def opened(floor, name, wanted, stock, **rules):
    """`wanted` has each line as its order, sku and quantity. The tour goes up aisle 0, by y."""
    shift = floor.stack.client.shift(name)
    shift.open(RULES | {"max_orders": None, "end": {"aisle": "0", "y": 20}} | rules)
    orders = [{"order": order, "sku": sku, "quantity": units} for order, sku, units in wanted]
    shift.update({"orders": orders, "stock": stock, "items": ITEMS})
    shift.wait(120)
    return shift


class Handheld:
    def __init__(self, visit, floor, path, **profile):
        self.page = visit(path, floor.tokens.floor_token, **SMALL_PHONE, **profile)

    def button(self, name):
        return self.page.get_by_role("button", name=re.compile(f"^{re.escape(name)}"))

    def tap(self, *names):
        for name in names:
            self.button(name).wait_for()
            self.page.wait_for_timeout(_DOUBLE_TAP_MS)
            self.button(name).tap()

    def key_in(self, amount):
        for key in amount:
            self.page.get_by_role("button", name=key, exact=True).tap()

    def scan(self, *codes, end="Enter"):
        """As an input method does it. A key before it shows that no focus is needed."""
        for code in codes:
            self.page.keyboard.press("Shift")
            self.page.keyboard.insert_text(code)
            if end:
                self.page.keyboard.press(end)

    def says(self, text):
        expect(self.page.locator(".said:visible")).to_contain_text(text)

    def shows(self, text):
        expect(self.page.locator(".screen:visible")).to_contain_text(text)

    def is_at(self, place):
        expect(self.page.locator(".where:visible")).to_have_text(place)

    def cut_off(self):
        self.page.context.set_offline(True)
        expect(self.page.get_by_text("No connection")).to_be_visible()

    def has_sent_all(self):
        expect(self.page.locator("#unsent")).to_be_hidden()
