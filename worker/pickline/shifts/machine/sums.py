"""Which confirmations a number of units may stand for, as the WMS books each whole or in part."""

from collections.abc import Sequence
from itertools import accumulate

from pickline_models.amounts import Amount

_MOST_SUMS = 4096


def is_sum(amounts: Sequence[Amount], total: Amount) -> bool:
    """Return whether some of the amounts add up to the total."""
    return _adding_up(amounts, total) is not None


def shares(amounts: Sequence[Amount], total: Amount) -> list[Amount]:
    """Return what a total covers of each amount: some of them whole, or else the first ones."""
    if (chosen := _adding_up(amounts, total)) is not None:
        return [amount if chosen >> at & 1 else 0 for at, amount in enumerate(amounts)]
    covered = []
    for amount in amounts:
        share = min(max(0, total), amount) if amount > 0 else max(min(0, total), amount)
        covered.append(share)
        total -= share
    return covered


def _adding_up(amounts: Sequence[Amount], total: Amount) -> int | None:
    """Return a bit for each amount of such a sum. The earliest are preferred, as they go first."""
    from_first = [0, *accumulate(amounts)]
    if total in from_first:
        count = max(at for at, partial in enumerate(from_first) if partial == total)
        return (1 << count) - 1
    sums = {0: 0}
    for at, amount in enumerate(amounts):
        sums = {partial + amount: bits | 1 << at for partial, bits in sums.items()} | sums
        if total in sums or len(sums) > _MOST_SUMS:
            break
    return sums.get(total)
