"""The account of one order and sku: what is wanted, what was handed out, and what is in doubt.

What is wanted is what the export shows as open, plus what the WMS has booked. What is left to pick
is that, less all that was handed out. Line ids and lots only say whom a pick serves, so a line that
is split, merged or renumbered changes nothing.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from pickline_models.amounts import Amount


@dataclass(slots=True)
class Line:
    """An order line, as an export showed it."""

    quantity: Amount
    line_id: str | None = None
    lot: str | None = None
    kit: str | None = None
    shelf_days: int | None = None
    done: Amount | None = None
    left: Amount = 0
    """Its share of what the account has left to pick."""

    @property
    def key(self) -> tuple[str | None, ...]:
        return self.line_id, self.lot, self.kit


class ForLine(Protocol):
    """A pick, or a confirmation."""

    line_id: str | None
    lot: str | None
    kit: str | None


class Served(NamedTuple):
    pick: ForLine
    units: Amount


@dataclass(slots=True)
class Account:
    lines: list[Line] = field(default_factory=list)
    """The last lines that were shown. They stay while the exports lack them."""
    unit: str | None = None
    shown: Amount = 0
    """The units that the last export shows as open."""
    wanted: Amount = 0
    """The units that are surely wanted in all."""
    handed: Amount = 0
    """The units that are out or picked, less those that went back."""
    out: Amount = 0
    """Those of them whose carts are not back."""
    booked: Amount = 0
    """Those of them that the WMS has surely booked."""
    doubt: Amount = 0
    """How many more than `wanted` the WMS wants if it has booked all that it may have."""
    unproved: Amount = 0
    """A fall in its lines that counts as a booking once the stock shows it too."""
    overdue: Amount = 0
    """The picked units that should have been booked by now, and are not."""
    done_offset: Amount | None = None
    """The sum of its lines' `done`, less `booked`."""
    is_missing: bool = False
    """Whether it left the exports together with all of its order."""

    @property
    def left(self) -> Amount:
        return max(0, min(self.shown, self.wanted - self.handed))

    @property
    def kit(self) -> str | None:
        """The kit that its sku is a part of, if any of its lines is for one."""
        return next((line.kit for line in self.lines if line.kit), None)

    @property
    def most(self) -> Amount:
        """The most that may be wanted in all. Units that show again after a booking count too."""
        possible = min(self.wanted + self.doubt, max(self.handed, self.booked) + self.shown)
        return max(self.wanted, possible, self.booked + self.shown if self.shown else 0)

    @property
    def in_doubt(self) -> Amount:
        return self.most - self.wanted

    def share_out(self, picks: Iterable[Served]) -> None:
        """Give each line its share of what is left. The picks that no export shows come first."""
        for line in self.lines:
            line.left = line.quantity if self.shown else 0
        excess = self.shown - self.left
        for line, units in _serving(self.lines, list(picks)):
            taken = min(units, excess)
            line.left -= taken
            excess -= taken
        for line in self.lines:
            taken = min(line.left, excess)
            line.left -= taken
            excess -= taken

    def serve(self, pick: ForLine, units: Amount) -> None:
        """Hand units out."""
        self.handed += units
        self.out += units
        for line, taken in _serving(self.lines, [Served(pick, units)]):
            line.left -= taken


def is_for(line: Line, pick: ForLine) -> bool:
    """Return whether a pick was planned for a line."""
    return (line.line_id, line.kit) == (pick.line_id, pick.kit) and line.lot in (None, pick.lot)


_MATCHES: list[Callable[[Line, ForLine], bool]] = [
    lambda line, pick: line.lot is not None and is_for(line, pick),
    is_for,
    lambda line, pick: line.lot is not None and line.lot == pick.lot,
    lambda line, pick: line.lot is None,
]
"""A pick serves its own line if that is still there, and a line with a lot before one without."""


def _serving(lines: list[Line], picks: list[Served]) -> Iterator[tuple[Line, Amount]]:
    for pick, units in picks:
        for is_match in _MATCHES:
            for line in lines:
                if units and is_match(line, pick) and (taken := min(units, line.left)):
                    units -= taken
                    yield line, taken
