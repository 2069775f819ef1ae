"""New columns: carts near those that the LP uses, whose parts are worth their tour."""

from typing import NamedTuple

from pickline.batching.pricing.log import ColumnLog, Columns, log_column
from pickline.batching.pricing.tours import Pricer, length_of
from pickline.batching.state.capacity import add_load, clear_load, has_room, may_join
from pickline.batching.state.records import NONE, Load, State
from pickline.compiled import Floats, Ints, Random, below, called, kernel
from pickline.compiled.by_reference import by_reference
from pickline.compiled.records import Ids

_OUTSIDE = -2
"""What `next_part` has for a part that is not on the cart."""


class Generator(NamedTuple):
    state: State
    pricer: Pricer
    next_part: Ids
    """Links the parts of the cart that is being grown, apart from the state's own carts."""
    held: Load
    random: Random


@called
def _best_addition(
    generator: Generator, duals: Floats, first_part: int, found: ColumnLog, margin: float
) -> int:
    """The part that lowers the cart's reduced cost most. Logs each cart within `margin`."""
    state, pricer = generator.state, generator.pricer
    next_part, held = generator.next_part, generator.held
    key = 0
    worth = duals[-1]
    member = first_part
    clear_load(held)
    while member >= 0:
        key += state.parts[member].key
        worth += duals[member]
        add_load(held, state.parts[member], state.parts[member].orders)
        member = next_part[member]
    best = NONE
    worth -= state.rules.cart_cost
    least = length_of(state, pricer, next_part, first_part, key) - worth + margin
    for part_id, part in enumerate(state.parts):
        if next_part[part_id] != _OUTSIDE or duals[part_id] < 0:
            continue
        if not has_room(state.limits[part.zone], held, part, part.orders):
            continue
        if first_part >= 0 and not may_join(part, state.parts[first_part]):
            continue
        next_part[part_id] = first_part
        length = length_of(state, pricer, next_part, part_id, key + part.key)
        reduced = length - worth - duals[part_id]
        if reduced < margin:
            log_column(found, next_part, part_id, length + state.rules.cart_cost)
        if reduced < least:
            best, least = part_id, reduced
        next_part[part_id] = _OUTSIDE
    return best


@called
def _log_singles(generator: Generator, found: ColumnLog) -> None:
    state, next_part = generator.state, generator.next_part
    for part_id, part in enumerate(state.parts):
        next_part[part_id] = NONE
        length = length_of(state, generator.pricer, next_part, part_id, part.key)
        log_column(found, next_part, part_id, length + state.rules.cart_cost)


@kernel
def generate(
    generator: Generator, duals: Floats, core: Columns, seeds: Ints, found: ColumnLog, margin: float
) -> None:
    """From each seed column, drop a part or two and fill up. With no seeds, log each part alone."""
    generator, found = by_reference(generator), by_reference(found)
    next_part, random = generator.next_part, generator.random
    if not len(seeds):
        _log_singles(generator, found)
    for column in seeds:
        for part_id in range(len(next_part)):
            next_part[part_id] = _OUTSIDE
        members = core.members[core.start[column] : core.start[column + 1]]
        dropped = below(random, len(members))
        also_dropped = below(random, len(members) + 2)
        first_part = NONE
        for index, member in enumerate(members):
            if index != dropped and index != also_dropped:
                next_part[member] = first_part
                first_part = member
        while True:
            added = _best_addition(generator, duals, first_part, found, margin)
            if added < 0:
                break
            next_part[added] = first_part
            first_part = added
