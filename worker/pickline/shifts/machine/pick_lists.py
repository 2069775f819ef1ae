"""A cart's pick list: cut down, numbered, and set against what came back."""

from dataclasses import replace

from pickline.errors import BadInput
from pickline.stock.netting import shelf_of
from pickline_models import Cart, PlannedPick, PlanRequest
from pickline_models.carts import ShortPick
from pickline_models.measures import MEASURES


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
    """With the ids that this number gives it and its bins. Those at a wall keep theirs."""
    cart_id = rules.cart_id(number)
    if cart.round:
        return cart.model_copy(update={"number": number, "id": cart_id})
    old_ids = sorted(bins_of(cart), key=lambda name: int(name.rpartition("-")[2]))
    new_ids = {name: f"{cart_id}-{turn}" for turn, name in enumerate(old_ids, 1)}
    picks = [replace(pick, bin=new_ids[pick.bin]) for pick in cart.picks]
    return cart.model_copy(update={"number": number, "id": cart_id, "picks": picks})


def bins_of(cart: Cart) -> dict[str, str]:
    """With their pallets."""
    return {pick.bin: pick.pallet or pick.order for pick in cart.picks}


def share_filled(cart: Cart, rules: PlanRequest) -> float:
    """Of the limit that it comes nearest to."""
    sizes = cart.units, *(getattr(cart, measure) or 0 for measure in MEASURES)
    limits = rules.cart_limits(cart.zone)
    shares = [size / limit for size, limit in zip(sizes, limits.sizes, strict=True)]
    if limits.orders:
        shares.append(len(cart.orders) / limits.orders)
    if limits.bins:
        shares.append(len(bins_of(cart)) / limits.bins)
    return float(max(shares))


def take_off(found: list[int], cart: Cart, missing: list[ShortPick], field: str) -> list[int]:
    """Lower the units found of each pick by what is missing. Returns the picks' positions."""
    touched = []
    for index, one in enumerate(missing):
        positions = _picks_meant(cart, one, f"{field}.{index}")
        units = one.quantity
        if units > (most := sum(found[at] for at in positions)):
            raise BadInput(
                f"{field}.{index}: bin {one.bin} has {most} of {one.sku!r} to account for, "
                f"so {units} cannot be missing"
            )
        for at in reversed(positions):
            taken = min(units, found[at])
            found[at] -= taken
            units -= taken
        touched += positions
    return touched


def _picks_meant(cart: Cart, missing: ShortPick, field: str) -> list[int]:
    """They differ at most in lot or line."""
    if missing.bin not in bins_of(cart):
        raise BadInput(f"{field}: cart {cart.number} has no bin {missing.bin!r}")
    positions = [at for at, pick in enumerate(cart.picks) if missing.is_about(pick)]
    if not positions:
        where = f" from {missing.location}" if missing.location else ""
        raise BadInput(f"{field}: bin {missing.bin} was to get no {missing.sku!r}{where}")
    if len({shelf_of(cart.picks[at]) for at in positions}) > 1:
        raise BadInput(
            f"{field}: bin {missing.bin} gets {missing.sku!r} from several places; "
            "give its location"
        )
    return positions
