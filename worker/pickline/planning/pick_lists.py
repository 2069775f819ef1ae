"""The search's carts as a plan's pick lists and bins."""

from collections import Counter
from collections.abc import Mapping

from pickline.batching.carts import Carts
from pickline.batching.finishing.touring import RoutedCart
from pickline.planning.demands import Translated
from pickline.planning.wall import Rounds
from pickline.stock.shelves import Shelves
from pickline_models import Bin, Cart, PlannedPick, PlanRequest


class PickLists:
    def __init__(
        self,
        request: PlanRequest,
        shelves: Shelves,
        translated: Translated,
        pallets: Mapping[str, str],
        rounds: Rounds | None,
    ) -> None:
        self._rounds = rounds
        self._shelves = shelves
        self._translated = translated
        self._pallets = pallets
        self._items = request.items or {}

    def carts_and_bins(self, found: Carts) -> tuple[list[Cart], list[tuple[str, str]]]:
        """The carts' own bins come with their pallets, as their carts finish."""
        carts = []
        unloaded: list[tuple[float, str, str]] = []
        demand = found.demand
        for number, routed in enumerate(found.carts, 1):
            bin_ids = {} if self._rounds else found.bin_ids(routed, number)
            picks = self._picks(routed, bin_ids)
            orders = list(dict.fromkeys(demand.orders[order].name for order in routed.orders))
            carts.append(
                Cart(
                    orders=orders,
                    units=sum(pick.quantity for pick in picks),
                    weight=self._total(picks, "weight"),
                    volume=self._total(picks, "volume"),
                    distance=routed.walk.distance,
                    picks=picks,
                    path=routed.walk.path,
                    round=self._rounds.place_of(orders[0])[0] if self._rounds else None,
                    **found.fields_of(routed, number),
                )
            )
            for (order, _), name in bin_ids.items():
                unloaded.append((routed.finish or 0, name, self._pallet_of(order)))
        unloaded.sort(key=lambda entry: entry[0])
        return carts, [(name, pallet) for _, name, pallet in unloaded]

    def _pallet_of(self, order: int) -> str:
        name = self._translated.demand.orders[order].name
        return self._pallets.get(name, name)

    def _picks(self, cart: RoutedCart, bin_ids: dict[tuple[int, int], str]) -> list[PlannedPick]:
        translated = self._translated
        picks = []
        for take in cart.takes:
            order, line = take.order, take.line
            name = translated.demand.orders[order].name
            if self._rounds and translated.bins:
                slot = self._rounds.place_of(name)[1]
                bin_id = self._rounds.bin_of(name, translated.bins[order][line])
            else:
                slot, bin_id = None, bin_ids[order, take.bin]
            row = self._shelves.rows[translated.rows[take.row]]
            wanted = translated.lines[order][line]
            item = self._items.get(row.sku)
            pick = PlannedPick(
                row.aisle,
                row.y,
                row.sku,
                translated.amount_of(take),
                name,
                bin_id,
                row.location,
                row.lot,
                row.expires,
                row.received,
                pallet=self._pallet_of(order),
                line_id=wanted.line_id,
                description=item.description if item else None,
                unit=item.unit if item else None,
                kit=wanted.kit,
                zone=row.zone,
                slot=slot,
            )
            picks.append(pick)
        return picks

    def _total(self, picks: list[PlannedPick], measure: str) -> float | None:
        """None unless every pick's is known."""
        total = 0.0
        for pick in picks:
            size = getattr(self._items.get(pick.sku), measure, None)
            if size is None:
                return None
            total += size * pick.quantity
        return total


def new_bins(in_turn: list[tuple[str, str]], carts: list[Cart], begun: list[str]) -> list[Bin]:
    """List the bins that these carts serve. A pallet that has begun gets no size."""
    names = {pick.bin for cart in carts for pick in cart.picks}
    new = [(name, pallet) for name, pallet in in_turn if name in names]
    sizes = Counter(pallet for _, pallet in new)
    for pallet in begun:
        del sizes[pallet]
    return [Bin(name, pallet, sizes.get(pallet)) for name, pallet in new]
