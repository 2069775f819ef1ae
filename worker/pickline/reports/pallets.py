"""A plan's pallets over time, on the same axis as its pickers, in pixels."""

from dataclasses import dataclass
from datetime import datetime

from pickline.reports.charts import TOP
from pickline.reports.timeline import CrewTimeline, Mark, clock
from pickline_models import PlanResult
from pickline_models.plurals import counted

_LANE = 22
_MOST_LANES = 60
_PIXELS_A_LETTER = 7


@dataclass
class PalletTimeline:
    bottom: float
    ticks: list[tuple[float, str]]
    pallets: list[Mark]


def draw_pallets(
    result: PlanResult, crew: CrewTimeline, origin: datetime | None
) -> PalletTimeline | None:
    """A pallet that comes on one cart is over at once, and is not drawn."""
    finish = {pick.bin: cart.finish or 0 for cart in result.carts for pick in cart.picks}
    finish |= {name: one.finish or 0 for one in result.rounds or () for name in one.bins}
    arrivals: dict[str, list[float]] = {}
    for one in result.bins:
        arrivals.setdefault(one.pallet, []).append(finish[one.bin])
    free_from: list[float] = []
    marks = []
    for pallet, times in arrivals.items():
        first, last = times[0], times[-1]
        lane = next((at for at, free in enumerate(free_from) if free <= first), len(free_from))
        if first == last or lane >= _MOST_LANES:
            continue
        if lane == len(free_from):
            free_from.append(last)
        else:
            free_from[lane] = last
        width = max(1, crew.x_of(last) - crew.x_of(first) - 1)
        label = pallet if width > _PIXELS_A_LETTER * len(pallet) else ""
        bins = counted(len(times), "bin")
        tip = f"{pallet}: {bins}, {clock(first, origin)} to {clock(last, origin)}"
        marks.append(Mark(crew.x_of(first), TOP + _LANE * lane, width, label, tip, False))
    return PalletTimeline(TOP + _LANE * len(free_from), crew.ticks, marks) if marks else None
