"""Which columns name lots, their dates, and the stock that goes first."""

from pickline.formats.reading import dates
from pickline.formats.reading.guessing.draft import Draft


def take_ordered_lot(orders: Draft, stock: Draft) -> None:
    """An order's "batch" may be a wave's number. It is a lot if the stock has one of its values."""
    if not orders.is_open("lot"):
        return
    for role in ("serial", "lot"):
        theirs = stock.named("lot") or stock.candidates(role)
        for at in orders.candidates(role, orders.sheet.is_filled):
            ours = set(orders.sheet.labels([at])) - {None}
            shared = [other for other in theirs if not ours.isdisjoint(stock.sheet.labels([other]))]
            if shared or (theirs and orders.roles[role][at] == 0):
                orders.set("lot", [at])
                stock.set("lot", (shared or theirs)[:1])
                return


def take_stock_lots(stock: Draft) -> None:
    """A column that is called an expiry is one, whatever it holds."""
    sheet = stock.sheet
    stock.take("lot", fits=sheet.is_filled)
    stock.take("expires", fits=sheet.is_filled)
    stock.take("received", fits=lambda at: any(map(dates.day_in, sheet.distinct(at))))
    stock.take_any("preference")
