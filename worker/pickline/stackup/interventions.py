"""A line's events for bins that are announced, and for a floor that does not go to plan.

A command that cannot be carried out is rejected with no `bin`, so that no consumer moves one.
"""

from pickline.stackup.machine import Machine
from pickline.stackup.pallets import Arrival
from pickline_models import limits

_HOLD = "pickline:more:"


def expect(machine: Machine, name: str, pallet_name: str) -> None:
    """It changes nothing if the bin is known for this pallet, and the pallet is not finished."""
    expected = machine.expected
    pallet = machine.pallets.get(pallet_name)
    if known := expected.pallet_of.get(name) or machine.present.get(name):
        if known != pallet_name:
            reason = (
                f"bin {name!r} is already expected for pallet {known!r}; give each plan a label "
                "of its own"
            )
            machine.reject("bad_command", reason, pallet=pallet_name)
        return
    if pallet and expected.came.get(name) == pallet_name:
        return
    expected.add(name, pallet_name)
    if pallet:
        pallet.size = max(pallet.size or 0, pallet.arrived + len(expected.bins_of(pallet_name)))
        machine.reconsider(pallet)
    if len(expected.pallet_of) > limits.EXPECTED_BINS:
        _forget_oldest(machine)
    machine.advance()


def withdraw(machine: Machine, name: str) -> None:
    """Expect a bin no longer, with no decision. One that has come stays."""
    if name in machine.expected.pallet_of and name not in machine.present:
        _expect_no_longer(machine, name)
        machine.advance()


def excuse(machine: Machine, name: str) -> None:
    """Wait no longer for a bin that is empty, but take it if it comes before its pallet closes."""
    if (pallet := machine.expected.pallet_of.get(name)) and name not in machine.present:
        machine.expected.excuse(name, pallet)
        withdraw(machine, name)


def hold_of(pallet: str) -> str:
    """A pallet is kept from closing by expecting a bin of this name, which never comes."""
    return _HOLD + pallet


def scan(machine: Machine, name: str) -> None:
    expected = machine.expected
    if pallet := expected.excused.pop(name, None):
        expect(machine, name, pallet)
    if pallet := expected.pallet_of.get(name) or expected.came.get(name):
        machine.arrive(Arrival(name, pallet))
    else:
        reason = f"bin {name!r} is unknown: it is not expected, and names no pallet"
        machine.reject("double_scan" if machine.holds(name) else "unknown_bin", reason, name)


def remove(machine: Machine, name: str, pallet_name: str | None, size: int | None) -> None:
    """A bin that was never announced and will never come is known only by its pallet."""
    known = machine.present.get(name) or machine.expected.pallet_of.get(name)
    pallet = machine.pallets.get(known or "")
    if known is None and (pallet_name is None or name in machine.expected.came):
        machine.reject(
            "bad_command",
            f"bin {name!r} cannot be removed, as it is neither waiting nor expected; for one that "
            "will never come, give its pallet too",
        )
        return
    machine.reject("removed", "removed by an operator", name, known or pallet_name)
    if pallet and name in pallet.waiting:
        pallet.waiting.remove(name)
        pallet.removed += 1
        machine.waiting -= 1
        if machine.rules >= 2:
            machine.expected.came.pop(name, None)
        machine.reconsider(pallet)
    elif known:
        _remove_before_conveyor(machine, name)
    elif pallet_name:
        # On a blocked line, a pallet that it completes must not wait for its turn upstream.
        _count_as_come(machine, Arrival(name, pallet_name, size, is_removed=True))
    machine.present.pop(name, None)
    machine.advance()


def set_pallet_size(machine: Machine, name: str, size: int) -> None:
    pallet = machine.pallets.get(name)
    if pallet is None:
        machine.reject("bad_command", f"pallet {name!r} is neither open nor waiting", pallet=name)
        return
    came = pallet.arrived - pallet.removed
    if size < came:
        reason = f"pallet_size {size} contradicts the {came} bins that came"
        machine.reject("bad_command", reason, pallet=name)
        return

    if not pallet.is_corrected:
        pallet.declared = pallet.size
        pallet.is_corrected = True
    pallet.size = size + pallet.removed
    machine.reconsider(pallet)
    machine.advance()


def switch_place(machine: Machine, place: int, is_enabled: bool) -> None:
    places = machine.places
    if place > places.count and place not in places.open and place not in places.disabled:
        machine.reject("bad_command", f"there is no place {place} (places {places.count})")
    elif not is_enabled:
        places.disabled.add(place)
    else:
        places.disabled.discard(place)
        if pallet := places.open.get(place):
            machine.reconsider(pallet)
        machine.advance()


def _remove_before_conveyor(machine: Machine, name: str) -> None:
    """It is upstream, or expected, or both."""
    upstream = enumerate(machine.upstream if name in machine.present else ())
    at = next((at for at, one in upstream if one.bin == name and not one.is_removed), None)
    if name in machine.expected.pallet_of:
        if at is not None:
            del machine.upstream[at]
        _expect_no_longer(machine, name)
    elif at is not None:
        machine.upstream[at] = machine.upstream[at]._replace(is_removed=True)


def _count_as_come(machine: Machine, arrival: Arrival) -> None:
    pallet = machine.pallets.get(arrival.pallet)
    if pallet and not pallet.is_complete and not machine.expected.bins_of(pallet.name):
        pallet.arrived += 1
        pallet.removed += 1
        machine.reconsider(pallet)
    else:
        machine.upstream.append(arrival)


def _expect_no_longer(machine: Machine, name: str) -> None:
    pallet = machine.pallets.get(machine.expected.drop(name))
    if pallet and pallet.size:
        # An operator may have set a size that has no room for it anyway.
        if pallet.size - pallet.arrived > len(machine.expected.bins_of(pallet.name)):
            pallet.size -= 1
        machine.reconsider(pallet)


def _forget_oldest(machine: Machine) -> None:
    """Bins that are upstream go on as bins that name their pallet."""
    pallet = next(iter(machine.expected.pallets()))
    machine.reject(
        "forgotten",
        f"the expected bins of pallet {pallet!r} are forgotten, as a line keeps "
        f"{limits.EXPECTED_BINS:,} at most",
        pallet=pallet,
    )
    for name in list(machine.expected.bins_of(pallet)):
        _expect_no_longer(machine, name)
