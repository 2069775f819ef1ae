"""The search's carts as a plan's pick lists and bins."""

from collections import Counter
from collections.abc import Mapping, Set

from pickline.batching.carts import Carts
from pickline.batching.finishing.touring import RoutedCart
from pickline.planning.demands import Translated
from pickline.stock.shelves import Shelves
from pickline_models import Bin, Cart, PlannedPick, PlanRequest


class PickLists:
    def __init__(
        self,
        request: PlanRequest,
        shelves: Shelves,
        translated: Translated,
        pallets: Mapping[str, str],
    ) -> None:
        self._shelves = shelves
        self._translated = translated
        self._pallets = pallets
        self._items = request.items or {}

    def carts_and_bins(
        self, found: Carts, first_number: int, begun: Set[str]
    ) -> tuple[list[Cart], list[Bin]]:
        """The bins come as their carts finish. `begun` are the pallets of earlier plans."""
        carts = []
        unloaded: list[tuple[float, str, str]] = []
        for number, routed in enumerate(found.carts, first_number):
            bin_ids = found.bin_ids(routed, number)
            picks = self._picks(routed, bin_ids)
            carts.append(
                Cart(
                    orders=[found.demand.orders[order].name for order in routed.orders],
                    units=sum(pick.quantity for pick in picks),
                    weight=self._total(picks, "weight"),
                    volume=self._total(picks, "volume"),
                    distance=routed.walk.distance,
                    picks=picks,
                    path=routed.walk.path,
                    **found.fields_of(routed, number),
                )
            )
            for (order, _), name in bin_ids.items():
                unloaded.append((routed.finish or 0, name, self._pallet_of(order)))
        unloaded.sort(key=lambda entry: entry[0])
        sizes = Counter(pallet for _, _, pallet in unloaded if pallet not in begun)
        return carts, [Bin(name, pallet, sizes.get(pallet)) for _, name, pallet in unloaded]

    def _pallet_of(self, order: int) -> str:
        name = self._translated.demand.orders[order].name
        return self._pallets.get(name, name)

    def _picks(self, cart: RoutedCart, bin_ids: dict[tuple[int, int], str]) -> list[PlannedPick]:
        translated = self._translated
        picks = []
        for take in cart.takes:
            order, line, row_id, _, number = take
            row = self._shelves.rows[translated.rows[row_id]]
            wanted = translated.lines[order][line]
            item = self._items.get(row.sku)
            pick = PlannedPick(
                row.aisle,
                row.y,
                row.sku,
                translated.amount_of(take),
                translated.demand.orders[order].name,
                bin_ids[order, number],
                row.location,
                row.lot,
                row.expires,
                row.received,
                pallet=self._pallet_of(order),
                line_id=wanted.line_id,
                description=item.description if item else None,
                unit=item.unit if item else None,
                kit=wanted.kit,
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
