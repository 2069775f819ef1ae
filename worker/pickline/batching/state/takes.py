"""Drawing stock for a part that is on no cart, and giving it back."""

from pickline.batching.state.records import NONE, Part, Row, Shelved, State
from pickline.compiled import hot
from pickline.compiled.records import Records


@hot
def _draw(part: Part, row: Row, quantity: int) -> None:
    row.left -= quantity
    part.key += row.salt
    part.picks += 1
    part.aisles |= row.aisles


@hot
def give_back(state: Shelved, row_id: int, quantity: int) -> None:
    row = state.rows[row_id]
    row.left += quantity
    state.skus[row.sku].first_left = min(state.skus[row.sku].first_left, row_id)


@hot
def add_take(state: State, line_id: int, row_id: int, quantity: int, turn: int) -> bool:
    """False if there is no room to note it."""
    take_id = state.totals.first_free_take
    if take_id < 0:
        return False
    take, row = state.takes[take_id], state.rows[row_id]
    part = state.parts[state.lines[line_id].part]
    state.totals.first_free_take = take.following
    take.following, part.first_take = part.first_take, take_id
    take.line, take.row, take.spot = line_id, row_id, row.spot
    take.quantity, take.turn = quantity, turn
    _draw(part, row, quantity)
    return True


@hot
def forget_takes(part: Part) -> None:
    part.first_take, part.key = NONE, part.salt
    part.picks = part.aisles = 0


@hot
def detach_takes(state: State, part_id: int) -> int:
    """Give a part's stock back. Returns its list of takes, which stays whole."""
    part = state.parts[part_id]
    first = take_id = part.first_take
    while take_id >= 0:
        take = state.takes[take_id]
        give_back(state, take.row, take.quantity)
        take_id = take.following
    forget_takes(part)
    return first


@hot
def attach_takes(state: State, part_id: int, first: int) -> None:
    """Draw the stock of a detached list again."""
    part = state.parts[part_id]
    part.first_take = take_id = first
    while take_id >= 0:
        take = state.takes[take_id]
        _draw(part, state.rows[take.row], take.quantity)
        take_id = take.following


@hot
def free_takes(state: State, take_id: int) -> None:
    """Make a detached list's records available for other takes."""
    while take_id >= 0:
        take = state.takes[take_id]
        following = take.following
        take.following, state.totals.first_free_take = state.totals.first_free_take, take_id
        take_id = following


@hot
def earliest_rows(state: Shelved, sku_id: int) -> tuple[int, int]:
    """The span of the first tier that has stock left, from its first row that has any."""
    sku = state.skus[sku_id]
    while sku.first_left < sku.end_row and not state.rows[sku.first_left].left:
        sku.first_left += 1
    first = sku.first_left
    return first, state.rows[first].tier_end if first < sku.end_row else first


@hot
def keeps_rotation(state: State, sku_id: int) -> bool:
    """Whether no stock is taken from behind a tier that still has some."""
    for row_id in range(earliest_rows(state, sku_id)[1], state.skus[sku_id].end_row):
        if state.rows[row_id].left < state.rows[row_id].quantity:
            return False
    return True


@hot
def nearest_row(rows: Records[Row], first: int, end: int, spot: int) -> int:
    """Within a tier, the row whose spot comes next at or after this one, or else the last."""
    while end - first > 1:
        middle = (first + end) // 2
        if rows[middle - 1].spot < spot:
            first = middle
        else:
            end = middle
    return first
