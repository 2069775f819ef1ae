"""What open quantities alone tell of bookings.

An account's *claim* is the units that must have been booked if its order is as it was. It holds if
finished picks add up to it, and the sku's stock bears it out. Otherwise the order has changed. The
books then go by the least that may be wanted, and the rest is in doubt.
"""

from dataclasses import dataclass

from pickline.shifts.machine import stock_books
from pickline.shifts.machine.sightings import Sighting
from pickline.shifts.machine.state import State
from pickline.shifts.machine.stock_books import ShownSku
from pickline.shifts.machine.sums import is_sum
from pickline_models.amounts import Amount


@dataclass(eq=False)
class _Claim:
    seen: Sighting
    units: Amount
    """They are negative if units show again."""
    is_new: bool
    """Whether this export is the first to make it."""
    is_plain: bool
    """Whether whole picks add up to it."""
    unproved: Amount
    """The units of an earlier claim that still waits for the stock."""


def weigh(state: State, sightings: list[Sighting], stock: ShownSku | None, fall: Amount) -> None:
    """Take an export's lines for one sku. Its stock has fallen by `fall`, if the export has it."""
    claims = [_claim_of(seen) for seen in sightings]
    is_matched = stock is not None and _match(claims, fall)
    # A delivery or a recount hides what was booked, and the stock then says nothing.
    picks = [units for seen in sightings for units in seen.unbooked]
    evidence = fall if stock and (is_matched or is_sum(picks, fall)) else None
    plain = [claim for claim in claims if claim.is_plain]
    is_proved = is_matched or (evidence is not None and _total(plain) <= evidence)
    if is_proved:
        holding = [claim for claim in claims if _is_possible(claim)] if is_matched else plain
    elif evidence is None:
        holding = [claim for claim in plain if not (claim.units and claim.seen.successors)]
    else:
        holding = _fitting(plain, evidence)

    accepted = set(holding)
    for claim in claims:
        if claim not in accepted:
            _refuse(claim, evidence)
        elif stock and claim.units < 0 and not claim.is_plain:
            _take_old_export(state, claim, stock)
        else:
            _accept(claim, claim.unproved if is_proved else 0)
        if claim.seen.lines:
            claim.seen.note_done()


def _claim_of(seen: Sighting) -> _Claim:
    account, before = seen.account, seen.account.shown
    seen.show()
    is_new, units, unbooked = account.shown != before, 0, sum(seen.unbooked)
    if not account.shown:
        account.unproved = 0
        return _Claim(seen, 0 if seen.is_cut_off else unbooked, is_new, is_plain=True, unproved=0)
    if is_new:
        units = account.wanted - account.shown - account.booked
        if units < 0 < before - account.shown:
            units = before - account.shown  # It still shows units again, but fewer.
    unproved = max(0, min(account.unproved, unbooked - units))
    # A line for kits falls by whole kits, whatever the picks of its parts were.
    is_of_kits = account.kit is not None and 0 <= units <= unbooked
    return _Claim(seen, units, is_new, is_of_kits or is_sum(seen.unbooked, units), unproved)


def _is_possible(claim: _Claim) -> bool:
    account = claim.seen.account
    return claim.is_plain or 0 <= account.booked + claim.units <= account.handed


def _total(claims: list[_Claim]) -> Amount:
    return sum(one.units + one.unproved for one in claims)


def _match(claims: list[_Claim], fall: Amount) -> bool:
    """Return whether the stock has changed by just what the lines have."""
    possible = [claim for claim in claims if _is_possible(claim)]
    odd = [claim.units for claim in possible if not claim.is_plain]
    return _total(possible) == fall and all(fall and (units > 0) == (fall > 0) for units in odd)


def _fitting(plain: list[_Claim], fall: Amount) -> list[_Claim]:
    """Return the claims that hold when the stock has not fallen enough for all.

    An order on hold keeps claiming, and must not put the bookings of others in doubt.
    """
    new = [claim for claim in plain if claim.is_new]
    holding = new if sum(claim.units for claim in new) <= fall else []
    fall -= sum(claim.units for claim in holding)
    for claim in plain:
        fits = claim.units <= (0 if claim.seen.account.shown else fall)
        if fits and claim not in holding:
            holding.append(claim)
            fall -= claim.units
    return holding


def _accept(claim: _Claim, proved: Amount) -> None:
    seen, account = claim.seen, claim.seen.account
    seen.book(claim.units + proved)
    account.wanted += proved
    account.doubt = max(0, account.doubt - proved)
    account.unproved = max(0, account.unproved - proved)
    if seen.successors:
        account.wanted = min(account.wanted, account.booked)


def _take_old_export(state: State, claim: _Claim, stock: ShownSku) -> None:
    """Orders and stock both show units again, so their picks hold them again."""
    for one, units in claim.seen.unbook(-claim.units):
        for shelf in stock.shelves:
            risen = min(units, one.units - one.held, -shelf.fall)
            if risen > 0 and any(row.key == one.row for row in shelf.rows):
                stock_books.hold(state, one, risen)
                shelf.fall += risen


def _refuse(claim: _Claim, fall: Amount | None) -> None:
    """The order has changed, or else its booking has not reached the stock yet."""
    seen, account = claim.seen, claim.seen.account
    picked = sum(units for units in seen.unbooked if units > 0)
    total = account.booked + account.shown
    if seen.successors:
        ids = {line.line_id for line in account.lines} - {None}
        is_replaced = any(line.line_id in ids for line in seen.successors)
        account.wanted = min(account.wanted, account.booked)
        account.doubt = 0 if is_replaced else picked
    elif account.shown and not account.shown <= account.wanted < total:
        if fall is None and claim.units == account.handed - account.booked:
            picked = claim.units  # The WMS may have booked a cart that is still out.
        account.unproved = max(0, claim.units) if claim.is_plain else 0
        may_be_booked = max(account.unproved, picked if fall is None else min(picked, fall))
        account.wanted = total if total <= account.wanted else account.shown
        account.doubt = total + may_be_booked - account.wanted
