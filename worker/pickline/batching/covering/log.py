"""The carts that have been priced, as columns for the covering LP."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pickline.compiled import Floats, Ints, hot

_PARTS_A_COLUMN = 8
"""The room in a log, on average."""


class Columns(NamedTuple):
    start: Ints
    members: NDArray[np.uint32]
    """Column c has the parts from `start[c]` to `start[c + 1]`."""
    costs: Floats

    def parts_of(self, column: int) -> NDArray[np.uint32]:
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
    members = np.empty(_PARTS_A_COLUMN * columns, np.uint32)
    return ColumnLog(np.zeros(1, np.int64), Columns(start, members, np.empty(columns)))


@hot
def log_column(log: ColumnLog, members: Ints, cost: float) -> None:
    room, column = log.room, log.filled[0]
    first = room.start[column]
    if column == len(room.costs) or first + len(members) > len(room.members):
        return
    for index, member in enumerate(members):
        room.members[first + index] = member
    room.start[column + 1], room.costs[column] = first + len(members), cost
    log.filled[0] += 1
