"""A tiny warehouse for tests that follow single orders through a shift."""

from tests.support import shifts

RULES = shifts.grid(3, 20) | {"max_orders": 1, "moves": 50, "threads": 1, "timezone": "UTC"}
RULES["crew"] = {"pickers": 2, "speed": 1, "setup_seconds": 90}


def lines(**units_of_cups):
    return [{"order": order, "sku": "cup", "quantity": n} for order, n in units_of_cups.items()]


def cups(near=50, far=50):
    return [
        {"sku": "cup", "aisle": 0, "y": 5, "location": "near", "quantity": near},
        {"sku": "cup", "aisle": 2, "y": 15, "location": "far", "quantity": far},
    ]


def lacking(cart, quantity=None):
    """For `short` or `unpicked`: all of its first pick, or so many."""
    pick = cart.picks[0]
    return [{"bin": pick.bin, "sku": pick.sku, "quantity": quantity or pick.quantity}]


def taken(cart):
    return cart and [(pick.order, pick.location, pick.quantity) for pick in cart.picks]


def alerts_of(status):
    return {alert.code: alert.orders for alert in status.alerts}
