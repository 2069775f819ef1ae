"""A plan that follows a plan: what is under way, what is withdrawn, and what is handed on."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from pickline.batching.demand import Busy, EarlierCart
from pickline.errors import BadInput
from pickline.planning.orders import OrderBook, Wanted
from pickline.planning.selection import KnownPick
from pickline.stock.netting import lines_left, shelf_of, still_empty, stock_left
from pickline.stock.shelves import Shelves
from pickline_models import Bin, Cart, Note, OrderLine, PlannedPick, PlanRequest, Round
from pickline_models.after import After
from pickline_models.carts import Handover, Short, ShortPick
from pickline_models.zones import BegunRound, Put


class Following:
    def __init__(self, request: PlanRequest, after: After) -> None:
        if after.plan is None:
            raise BadInput(
                f"after.job: only the service can look up the job {after.job}; "
                "give its result as plan"
            )
        self._request = request
        self._after = after
        self._plan = after.plan
        self._handed = after.plan.after
        self.first_number = after.last_number + 1
        self.under_way = [self._carried(number, cart) for number, cart in after.under_way.items()]

        self._shorts = self._all_shorts()
        self._missing = self._missing_picks()
        out = [pick for cart in after.under_way.values() for pick in cart.picks]
        made = [replace(pick, quantity=pick.quantity - self._missing[id(pick)]) for pick in out]
        self.lines, self._unwanted = lines_left(request.orders, made)
        found_empty = [shelf_of(after.picks_of(short)[0]) for short in after.short]
        known_empty = self._handed.empty_locations if self._handed else []
        self._empty = still_empty(request.stock, known_empty, found_empty)
        self.stock = stock_left(request.stock, made, set(map(shelf_of, self._empty)))
        self.earlier_bins = self._earlier_bins()
        self._open_lines = self.lines
        self.lines = self._without_what_is_gone(out)

    def pallets(self) -> dict[str, str]:
        """An order that has bins out stays with their pallet, unless the request names another."""
        kept = {
            pick.order: pick.pallet
            for cart in self._after.carts.values()
            for pick in cart.picks
            if pick.pallet
        }
        return kept | (self._request.pallet or {})

    def busy(self) -> dict[int, Busy]:
        out = [cart for cart in self.under_way if cart.picker and (cart.finish or 0) > 0]
        out.sort(key=lambda cart: cart.finish or 0)
        return {(cart.picker or 1) - 1: Busy(cart.finish or 0, cart.zone) for cart in out}

    def begun_rounds(self) -> list[BegunRound]:
        """They keep their orders and slots, and their bins the room for what is still to come."""
        after, rounds = self._after, []
        under_way = {cart.number: cart for cart in self.under_way}
        void = set(after.void_bins)
        for one in after.rounds_going_on:
            started = [number for number in one.carts if number not in after.withdrawn]
            out = [under_way[number] for number in started if number in under_way]
            owed, picks = [], 0
            for number in (number for number in one.carts if number in after.carts):
                is_withdrawn = number in after.withdrawn
                picks += 0 if is_withdrawn else len(after.carts[number].picks)
                for pick in after.carts[number].picks:
                    if units := pick.quantity if is_withdrawn else self._missing[id(pick)]:
                        owed.append(Put(pick.order, pick.sku, units, pick.bin))
            begun = BegunRound(
                number=one.number,
                orders=one.orders,
                carts=started,
                bins=[name for name in one.bins if name not in void],
                start=min([0, *(cart.start or 0 for cart in out)]),
                finish=max([0, *(cart.finish or 0 for cart in out)]),
                picks=picks,
                owed=owed,
            )
            rounds.append(begun)
        return [*(after.at_wall or ()), *rounds]

    def done_at(self) -> dict[str, float]:
        """When the last cart that is under way for each order finishes."""
        done: dict[str, float] = {}
        for cart in self.under_way:
            if cart.finish is None:
                continue
            for order in cart.orders:
                done[order] = max(cart.finish, done.get(order, cart.finish))
        return done

    def earlier_carts(self) -> list[EarlierCart]:
        """The earlier bins, by the time at which they are expected. Booked ones have come."""
        finishes = {
            pick.bin: max(0, cart.finish or 0) for cart in self.under_way for pick in cart.picks
        }
        carts: list[EarlierCart] = []
        for one in self.earlier_bins:
            finish = finishes.get(one.bin, 0)
            if not carts or finish > carts[-1].finish:
                carts.append(EarlierCart(finish, []))
            carts[-1].pallets.append(one.pallet)
        return carts

    def withdrawn_carts(self, book: OrderBook, shelves: Shelves) -> list[list[KnownPick]]:
        """As a start for the search, as far as their lines are still wanted."""
        rows = {
            (*shelf_of(row), row.lot, row.expires, row.received): at
            for at, row in enumerate(shelves.rows)
        }
        carts: list[list[KnownPick]] = []
        bins: dict[tuple[str, str | None], dict[str, int]] = {}
        for cart in self._after.withdrawn.values():
            carts.append([])
            for pick in cart.picks:
                row = rows.get((*shelf_of(pick), pick.lot, pick.expires, pick.received))
                line = _line_for(pick, row, book)
                if line is None:
                    continue
                if row not in line.pool.rows:
                    row = None
                bins_of_order = bins.setdefault((pick.order, pick.zone), {})
                number = bins_of_order.setdefault(pick.bin, len(bins_of_order))
                known = KnownPick(pick.order, line, row, pick.quantity, number, cart.round or 0)
                carts[-1].append(known)
        return carts

    def handover(self, carts: list[Cart], rounds: list[Round] | None) -> Handover:
        after = self._after
        withdrawn = after.withdrawn.values()
        exported = {line.order for line in self._request.orders}
        exported |= (self._request.set_aside or {}).keys()
        before = set(_orders_on(after.carts.values()))
        bins_out = {pick.bin for cart in self.under_way for pick in cart.picks}
        bins_in_use = {pick.bin for cart in carts for pick in cart.picks}
        booked_before = self._handed.booked if self._handed else []
        return Handover(
            under_way=self.under_way,
            withdrawn=list(after.withdrawn),
            withdrawn_bins=[name for name in after.void_bins if name not in bins_in_use],
            cancelled=[order for order in _orders_on(withdrawn) if order not in exported],
            to_stop=self._to_stop(exported),
            new_orders=[order for order in _orders_on(carts) if order not in before],
            not_fetched=self._not_fetched(carts),
            short_picks=[short for short in self._shorts if short.bin in bins_out],
            empty_locations=self._empty,
            earlier_bins=self.earlier_bins,
            booked=sorted({*after.booked, *booked_before}),
            last_number=self.first_number - 1 + len(carts),
            last_round=max([after.last_round, *(one.number for one in rounds or ())]) or None,
        )

    def notes(self) -> list[Note]:
        if not (rival := self._after.also_followed_by):
            return []
        text = (
            f"Job {rival} also follows job {self._after.job}, so the two plans may hand out the "
            "same stock and the same cart numbers. Use only one of them, or plan after that one."
        )
        return [Note("rival_plan", text, {"job": rival, "follows": self._after.job})]

    def _to_stop(self, exported: set[str]) -> dict[str, list[int]]:
        """An order that could not be read only seems to want nothing, and is not stopped."""
        wanting_less = self._unwanted - (self._request.set_aside or {}).keys()
        to_stop: dict[str, list[int]] = {}
        for number, cart in self._after.under_way.items():
            for order in cart.orders:
                if order not in exported or order in wanting_less:
                    to_stop.setdefault(order, []).append(number)
        return to_stop

    def _carried(self, number: int, cart: Cart) -> Cart:
        """With its times from this plan's start, and its picker's number in this plan's crew."""
        crew, began = self._request.crew, self._plan.started_at
        offset = 0.0
        if began and self._request.origin:
            offset = self._request.seconds(self._plan.with_zone(began))
        changes: dict[str, object] = {"number": number, "id": cart.id or f"C{number}"}
        if cart.start is not None and cart.finish is not None:
            changes |= {"start": cart.start + offset, "finish": cart.finish + offset}
        if crew and isinstance(crew.pickers, list) and cart.picker_name:
            numbers = {picker.name: at for at, picker in enumerate(crew.pickers, 1)}
            changes["picker"] = numbers.get(cart.picker_name)
        return cart.model_copy(update=changes)

    def _all_shorts(self) -> list[ShortPick]:
        """A short pick that is reported again is the same one."""
        earlier = self._handed.short_picks if self._handed else []
        after = self._after

        def key(short: ShortPick) -> tuple[object, ...]:
            return short.bin, shelf_of(after.picks_of(short)[0])

        new: dict[tuple[object, ...], ShortPick] = {}
        for short in after.short:
            if same := new.get(key(short)):
                short = replace(short, quantity=short.quantity + same.quantity)
            new[key(short)] = short
        return list(({key(short): short for short in earlier} | new).values())

    def _missing_picks(self) -> Counter[int]:
        """The units that each pick lacks, by the pick's identity."""
        missing = Counter[int]()
        for short in self._shorts:
            units = short.quantity
            for pick in reversed(self._after.picks_of(short)):
                missing[id(pick)] = min(units, pick.quantity)
                units -= missing[id(pick)]
        return missing

    def _without_what_is_gone(self, out: list[PlannedPick]) -> list[OrderLine]:
        """A short pick of which there is no more must not hold up the rest of its order."""
        stocked = {row.sku for row in self.stock if row.quantity}
        gone = Counter[tuple[str, str]]()
        for pick in out:
            if self._missing[id(pick)] and pick.sku not in stocked:
                gone[pick.order, pick.sku] += self._missing[id(pick)]
        for line in self.lines:
            if (line.order, line.sku) in gone:
                gone[line.order, line.sku] -= line.quantity
        rest = [line for line in self.lines if gone.get((line.order, line.sku), -1) < 0]
        with_rest = {line.order for line in rest}
        return rest + [line for line in self.lines if line.order not in with_rest]

    def _not_fetched(self, carts: list[Cart]) -> list[Short]:
        """Of the short picks that were reported now, and of earlier ones that are still wanted."""
        fetched, wanted = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        for pick in (pick for cart in carts for pick in cart.picks):
            fetched[pick.order, pick.sku] += pick.quantity
        for line in self._open_lines:
            wanted[line.order, line.sku] += line.quantity
        earlier = self._handed.short_picks if self._handed else []
        lacking = []
        for short in self._shorts:
            for pick in self._after.picks_of(short):
                key = (pick.order, pick.sku)
                units = self._missing[id(pick)]
                units = min(units, wanted[key]) if short in earlier else units
                if units > fetched[key]:
                    lacking.append(Short(*key, units - fetched[key], pick.line_id, pick.kit))
                fetched[key] = max(0, fetched[key] - units)
        return lacking

    def _earlier_bins(self) -> list[Bin]:
        """A pallet whose bins are all booked is closed, and any new bin for it starts another."""
        after = self._after
        bins = [*(self._handed.earlier_bins if self._handed else ()), *self._plan.bins]
        finishes = {pick.bin: cart.finish or 0 for cart in self.under_way for pick in cart.picks}
        void = set(after.void_bins)
        to_come = void.union(finishes, *(one.bins for one in after.rounds_going_on))
        unfinished = {one.pallet for one in bins if one.bin in to_come}
        kept = [
            Bin(one.bin, one.pallet)
            for one in bins
            if one.pallet in unfinished and one.bin not in void
        ]
        # Carts are booked out of turn, but those that are done have come in their planned order.
        return sorted(kept, key=lambda one: max(0, finishes.get(one.bin, 0)))


def _orders_on(carts: Iterable[Cart]) -> list[str]:
    return list(dict.fromkeys(order for cart in carts for order in cart.orders))


def _line_for(pick: PlannedPick, row: int | None, book: OrderBook) -> Wanted | None:
    """The one with the pick's line id, that may take its row, and that has the least choice."""

    def mismatch(line: Wanted) -> tuple[bool, bool, int]:
        is_other = (line.line_id, line.kit) != (pick.line_id, pick.kit)
        return is_other, row not in line.pool.rows, len(line.pool.rows)

    of_sku = [line for line in book.lines.get(pick.order, ()) if line.pool.sku == pick.sku]
    return min(of_sku, key=mismatch, default=None)
