"""The carts that have been priced, as columns for the covering LP."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.compiled import Floats, Ints, hot
from pickline.compiled.records import Ids

_PARTS_A_COLUMN = 8
"""The room in a log, on average."""


class Columns(NamedTuple):
    start: Ints
    members: NDArray[np.int32]
    """Column c has the parts from `start[c]` to `start[c + 1]`."""
    costs: Floats

    def parts_of(self, column: int) -> NDArray[np.int32]:
        return self.members[self.start[column] : self.start[column + 1]]


class ColumnLog(NamedTuple):
    """Columns as they are found, while there is room."""

    filled: Ints
    """One number."""
    room: Columns

    def columns(self) -> Columns:
        count = self.filled[0]
        return Columns(self.room.start[: count + 1], self.room.members, self.room.costs[:count])

    def clear(self) -> None:
        self.filled[0] = 0


def make_log(columns: int) -> ColumnLog:
    start = np.zeros(columns + 1, np.int64)
    members = np.empty(_PARTS_A_COLUMN * columns, np.int32)
    return ColumnLog(np.zeros(1, np.int64), Columns(start, members, np.empty(columns)))


@hot
def log_column(log: ColumnLog, next_part: Ids, member: int, cost: float) -> None:
    room = log.room
    column = log.filled[0]
    if column == len(room.costs):
        return
    end = room.start[column]
    while member >= 0 and end < len(room.members):
        room.members[end] = member
        end += 1
        member = next_part[member]
    if member < 0:
        room.start[column + 1], room.costs[column] = end, cost
        log.filled[0] += 1
