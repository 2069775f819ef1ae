"""Puts at the wall. A round is done, and its wall is free, once all that came for it is sorted.

While no put is recorded for a round, as on paper, it is taken to be sorted in `put_seconds`.
"""

from collections import Counter

from pickline.errors import BadInput, Conflict
from pickline.shifts.machine.records import STILL_OUT, SortedPut, WallRound
from pickline.shifts.machine.state import State
from pickline_models.shift import Putting

Units = Counter[tuple[str, str]]
"""They are counted by bin and sku."""


def put(state: State, number: int, said: Putting) -> None:
    one, goods = state.known_round(number), (said.bin, said.sku)
    if said.id and state.puts.get((number, said.id)):
        return
    if goods not in (fetched := units_fetched(one)):
        raise BadInput(f"No cart of round {number} has {said.sku!r} for bin {said.bin!r}.")
    room = fetched[goods] - units_unwanted(state, one)[goods] - units_sorted(state, one)[goods]
    if said.quantity > room:
        raise Conflict(
            f"Bin {said.bin} takes {max(0, room)} more of {said.sku}, and not {said.quantity}."
        )
    state.head.last_note += 1
    name = said.id or f"put {state.head.last_note}"
    state.puts.add(SortedPut(number, name, state.at, *goods, said.quantity))
    _begin_sorting(state, one)
    review(state, one)


def undo_put(state: State, number: int, name: str) -> None:
    one = state.known_round(number)
    if state.puts.get((number, name)):
        state.puts.remove((number, name))
        _begin_sorting(state, one)
        review(state, one)


def finish_round(state: State, number: int) -> None:
    """End a round whose carts are back, though some goods were not recorded as put."""
    one = state.known_round(number)
    if one.back_at is None:
        raise Conflict(f"Round {number} still has carts to come.")
    if not one.is_finished:
        _begin_sorting(state, one)
        order_of = {put.bin: put.order for put in one.fetched}
        for (name, sku), units in units_left(state, one).items() if _has_puts(state, one) else ():
            text = f"Round {number} was finished with {units} of {sku} not put into bin {name}."
            state.note(state.orders[order_of[name]], "short", text)
        one.is_finished = True
        review(state, one)


def review(state: State, one: WallRound) -> None:
    """End a round that is back and sorted."""
    if one.back_at is None or one.done_at is not None:
        return
    is_recorded = one.is_finished or _has_puts(state, one)
    is_sorting = is_recorded and not one.is_finished and bool(units_left(state, one))
    done_at = state.at if is_recorded else _sorted_on_paper(state, one)
    for order in state.orders.some({put.order for put in one.fetched}).values():
        order.is_sorting = is_sorting
        order.back_at = order.back_at if is_sorting else done_at
    if is_sorting:
        return
    one.done_at, one.done_in = state.at, state.head.period
    if not is_recorded and state.rules.wall and state.rules.wall.count:
        state.head.walls_busy.append(done_at)
    text = (
        f"Round {one.number} is sorted."
        if is_recorded
        else f"All carts of round {one.number} are back."
    )
    state.tell("round_done", text, round=one.number, is_sorted=is_recorded)


def seconds_for(state: State, one: WallRound | None, picks: int) -> float:
    """Return how long the rules take for sorting so many picks of a round."""
    rules = state.rules_of(one.rules) if one else state.rules
    return rules.wall.put_seconds * picks if rules.wall else 0


def units_fetched(one: WallRound) -> Units:
    units = Units()
    for put in one.fetched:
        units[put.bin, put.sku] += put.quantity
    return units


def units_sorted(state: State, one: WallRound) -> Units:
    units = Units()
    for put in state.puts.having("round", [one.number]):
        units[put.bin, put.sku] += put.quantity
    return units


def units_unwanted(state: State, one: WallRound) -> Units:
    """Return what was fetched, or is being fetched, for orders that no longer want it."""
    orders, units = state.orders.some(one.orders), Units()
    for put in one.fetched:
        if put.order in orders and orders[put.order].is_cancelled:
            units[put.bin, put.sku] += put.quantity
    for order in orders.values():
        for goods in () if order.is_cancelled else order.surplus:
            units[goods.bin, goods.sku] += goods.quantity * goods.is_sure
    return units


def units_left(state: State, one: WallRound) -> Units:
    return units_fetched(one) - units_unwanted(state, one) - units_sorted(state, one)


def last_put_at(state: State, one: WallRound) -> float:
    return max((put.at for put in state.puts.having("round", [one.number])), default=0)


def _has_puts(state: State, one: WallRound) -> bool:
    return bool(state.puts.having("round", [one.number]))


def _sorted_on_paper(state: State, one: WallRound) -> float:
    return state.working.after(one.back_at or 0, seconds_for(state, one, one.picks))


def _begin_sorting(state: State, one: WallRound) -> None:
    """What is recorded takes the place of what was taken for granted."""
    if one.done_at is None or one.is_finished:
        return
    if (assumed := _sorted_on_paper(state, one)) in state.head.walls_busy:
        state.head.walls_busy.remove(assumed)
    one.done_at, one.done_in = None, STILL_OUT
    for order in state.orders.some(one.orders).values():
        if order.missed and order.missed > state.at:
            order.missed = None
