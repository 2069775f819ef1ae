"""A cart's pick list: cut down, numbered, and set against what came back."""

from collections.abc import Iterable
from dataclasses import replace

from pickline.errors import BadInput
from pickline.shifts.machine.records import HandedCart, Pick
from pickline_models import Cart, PlannedPick, PlanRequest
from pickline_models.amounts import Amount
from pickline_models.carts import ShortPick
from pickline_models.measures import MEASURES
from pickline_models.shift import CartState, Missing, Taken

CART_FIELDS = "orders", "units", "weight", "volume", "distance", "path", "zone", "round"
"""A cart that was handed out stores these as they are."""


def as_cart(cart: HandedCart, picks: list[Pick]) -> Cart:
    """Return a cart as its picker gets it. While it is out, that is without what was struck off."""
    listed = [pick.as_planned() for pick in picks]
    fields = {name: getattr(cart, name) for name in (*CART_FIELDS, "number", "start", "finish")}
    if cart.state == CartState.OUT:
        for pick, shown in zip(picks, listed, strict=True):
            shown.quantity = max(pick.quantity - pick.struck, pick.found or 0)
        fields["units"] = sum(pick.quantity for pick in listed)
    return Cart.model_construct(
        id=cart.cart_id,
        group=cart.group_name,
        picker=cart.picker_number,
        picker_name=cart.picker,
        picks=listed,
        **fields,
    )


def with_picks(cart: Cart, picks: list[PlannedPick]) -> Cart:
    """A cart with fewer picks keeps its tour. Its weight and volume are then upper bounds."""
    if picks == cart.picks:
        return cart
    orders = {pick.order for pick in picks}
    changes = {
        "picks": picks,
        "orders": [order for order in cart.orders if order in orders],
        "units": sum(pick.quantity for pick in picks),
    }
    return cart.model_copy(update=changes)


def numbered(cart: Cart, number: int, rules: PlanRequest) -> Cart:
    """Return a cart with the ids that a number gives it and its bins. Those at a wall stay."""
    cart_id = rules.cart_id(number)
    if cart.round:
        return cart.model_copy(update={"number": number, "id": cart_id})
    old_ids = sorted(bins_of(cart.picks), key=lambda name: int(name.rpartition("-")[2]))
    new_ids = {name: f"{cart_id}-{turn}" for turn, name in enumerate(old_ids, 1)}
    picks = [replace(pick, bin=new_ids[pick.bin]) for pick in cart.picks]
    return cart.model_copy(update={"number": number, "id": cart_id, "picks": picks})


def bins_of(picks: Iterable[PlannedPick | Pick]) -> dict[str, str]:
    """Return the picks' bins, with their pallets."""
    return {pick.bin: pick.pallet for pick in picks}


def share_filled(cart: Cart, rules: PlanRequest) -> float:
    """Return how full a cart is, by the limit that it comes nearest to."""
    sizes = cart.units, *(getattr(cart, measure) or 0 for measure in MEASURES)
    limits = rules.cart_limits(cart.zone)
    shares = [size / limit for size, limit in zip(sizes, limits.sizes, strict=True)]
    if limits.orders:
        shares.append(len(cart.orders) / limits.orders)
    if limits.bins:
        shares.append(len(bins_of(cart.picks)) / limits.bins)
    return float(max(shares))


def taken_of(pick: Pick) -> list[Taken] | None:
    if pick.taken is None:
        return None
    return [Taken(quantity=one.quantity, lot=one.lot, location=one.location) for one in pick.taken]


def missing_from(picks: list[Pick]) -> Missing:
    """Return what confirmed picks lack."""

    def named(pick: Pick, units: Amount) -> list[ShortPick]:
        where = {"location": pick.place, "zone": pick.zone, "lot": pick.lot}
        return [ShortPick(bin=pick.bin, sku=pick.sku, quantity=units, **where)] if units else []

    short, unpicked = [], []
    for pick in picks:
        if (found := pick.found) is not None and found < pick.quantity:
            short += named(pick, pick.short)
            unpicked += named(pick, pick.quantity - found - pick.short)
    return Missing.model_construct(short=short, unpicked=unpicked)


def units_named(
    cart: HandedCart, picks: list[Pick], missing: Missing
) -> tuple[list[Amount], list[Amount]]:
    """Return the units of each pick that are named as short, and as unpicked."""
    named = {"short": [0] * len(picks), "unpicked": [0] * len(picks)}
    room = [pick.quantity for pick in picks]
    for field, of_picks in named.items():
        for index, one in enumerate(getattr(missing, field)):
            positions, units = _picks_meant(cart, picks, one, f"{field}.{index}"), one.quantity
            if units > (most := sum(room[at] for at in positions)):
                raise BadInput(
                    f"{field}.{index}: bin {one.bin} has {most} of {one.sku!r} to account for, "
                    f"so {units} cannot be missing"
                )
            for at in reversed(positions):
                taken = min(units, room[at])
                room[at] -= taken
                of_picks[at] += taken
                units -= taken
    return named["short"], named["unpicked"]


def _picks_meant(cart: HandedCart, picks: list[Pick], missing: ShortPick, field: str) -> list[int]:
    """Return the positions of the picks that are meant. They are all from one lot at one place."""
    of_bin = [pick for pick in picks if pick.bin == missing.bin]
    if not of_bin:
        raise BadInput(f"{field}: cart {cart.number} has no bin {missing.bin!r}")
    meant = [pick for pick in of_bin if missing.is_about(pick.as_planned())]
    if not meant:
        where = f" from {missing.location}" if missing.location else ""
        lot = f" of the lot {missing.lot}" if missing.lot else ""
        raise BadInput(f"{field}: bin {missing.bin} was to get no {missing.sku!r}{lot}{where}")
    for name, many, cure in ("place", "places", "location"), ("lot", "lots", "lot"):
        if len({getattr(pick, name) for pick in meant}) > 1:
            raise BadInput(
                f"{field}: bin {missing.bin} gets {missing.sku!r} from several {many}; "
                f"give its {cure}"
            )
    return [pick.position for pick in meant]
