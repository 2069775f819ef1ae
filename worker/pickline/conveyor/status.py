"""What an operator is told about a line's state.

The line's controller stores a summary with each change, so that asking replays nothing.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import islice
from math import inf
from typing import Any

from pydantic_core import to_json

from pickline.stackup.interventions import hold_of
from pickline.stackup.load import LineLoad
from pickline.stackup.machine import Machine
from pickline.stackup.pallets import Pallet

Summary = dict[str, Any]
"""The fields of `LineStatus` that the machine knows. A pallet has `since` in place of its age.

A line that serves a shift also has `to_come` and `held`, as in `LineLoad`.
"""

_PALLET_LISTS = "open_pallets", "waiting_pallets"
_NAMED_BINS = 20
_MOST_PALLETS_STORED = 500
"""A summary of more would hold up every bin, so then it is made only when someone asks."""


def stored_summary(machine: Machine) -> str | None:
    is_small = len(machine.pallets) <= _MOST_PALLETS_STORED
    return to_json(summary_of(machine)).decode() if is_small else None


def summary_of(machine: Machine) -> Summary:
    def about(pallet: Pallet) -> dict[str, Any]:
        hold = hold_of(pallet.name)
        bins = (name for name in machine.expected.bins_of(pallet.name) if name != hold)
        return {
            "pallet": pallet.name,
            "size": pallet.size and pallet.size - pallet.removed,
            "lacks": _lacks(pallet),
            "expected": list(islice(bins, _NAMED_BINS)),
            "bins": pallet.waiting[:_NAMED_BINS],
            "since": pallet.since,
        }

    pallets = machine.pallets.values()
    summary: Summary = {
        "reason": machine.block_reason() if machine.blocked else None,
        "remedy": _remedy(machine) if machine.blocked else None,
        "capacity": machine.capacity,
        "places": machine.places.count,
        "pallet_bins": machine.pallet_bins,
        "unique_bins": machine.unique_bins,
        "disabled_places": sorted(machine.places.disabled),
        "waiting": {pallet.name: len(pallet.waiting) for pallet in pallets if pallet.waiting},
        "upstream": len(machine.present) - machine.waiting,
        "open_pallets": [
            about(pallet) | {"place": place, "stacked": pallet.stacked}
            for place, pallet in sorted(machine.open.items())
        ],
        "waiting_pallets": [about(pallet) for pallet in pallets if pallet.place is None],
        "expected": len(machine.expected.pallet_of),
    }
    if machine.has_shift:
        summary |= awaited_by(machine)
        summary["expected"] -= len(summary["held"])
    return summary


def awaited_by(machine: Machine) -> Summary:
    expected = machine.expected
    held = [pallet for pallet in expected.pallets() if hold_of(pallet) in expected.pallet_of]
    to_come = Counter(expected.pallet_of.values())
    to_come.subtract(held)
    to_come.update(one.pallet for one in machine.upstream if one.bin not in expected.pallet_of)
    if to_come.total():
        # An empty bin may be put on with the rest of its cart. Once all is quiet, it will not be.
        to_come.update(pallet for pallet in expected.excused.values() if expected.bins_of(pallet))
    return {"to_come": +to_come, "held": held}


def load_of(summary: Summary, opening: int) -> LineLoad:
    """A pallet at a disabled place takes no bins, so it counts as one that waits."""
    disabled = set(summary["disabled_places"])
    return LineLoad(
        opening,
        capacity=summary["capacity"],
        places=summary["places"] - sum(place <= summary["places"] for place in disabled),
        open={one["pallet"] for one in summary["open_pallets"] if one["place"] not in disabled},
        waiting=Counter(summary["waiting"]),
        to_come=Counter(summary["to_come"]),
        held=set(summary["held"]),
    )


def waiting_since(summary: Summary) -> set[int]:
    """The numbers of the events since which its pallets have waited."""
    return {pallet["since"] for name in _PALLET_LISTS for pallet in summary[name]}


def with_ages(summary: Summary, ages: Mapping[int, float]) -> dict[str, Any]:
    """As `LineStatus` takes it. `ages` are those events', in seconds."""

    def aged(since: int, **pallet: Any) -> dict[str, Any]:
        return pallet | {"waited_seconds": ages.get(since)}

    shown = {name: value for name, value in summary.items() if name not in ("to_come", "held")}
    return shown | {name: [aged(**pallet) for pallet in summary[name]] for name in _PALLET_LISTS}


def _lacks(pallet: Pallet) -> int | None:
    return None if pallet.size is None else pallet.size - pallet.arrived


def _remedy(machine: Machine) -> str:
    """The commands that would let a bin move, those that cost least first."""
    places = machine.places
    ways = []
    stalled = [
        place
        for place in sorted(places.disabled & places.open.keys())
        if places.open[place].waiting
    ]
    if stalled:
        ways.append(f"enable place {stalled[0]}")

    if machine.waiting > places.stalled_bins():
        idle = sorted(
            place for place in places.disabled - places.open.keys() if place <= places.count
        )
        if idle:
            ways.append(f"enable place {idle[0]}")
        unavailable = len(places.open) + len(idle)
        ways.append(f"set places to {max(places.count, unavailable) + 1}")
        working = [pallet for place, pallet in places.open.items() if place not in places.disabled]
        if working and unavailable == places.count:
            ways.append(_closing(min(working, key=lambda pallet: _lacks(pallet) or inf)))
    elif places.has_room():
        ways.append(f"close pallet {places.open[stalled[0]].name!r}, so that its rest moves")
    return ", or ".join([*ways, "remove a bin from the storage conveyor"])


def _closing(pallet: Pallet) -> str:
    lacks = f", which lacks {_lacks(pallet)} of its bins" if pallet.size else ""
    return f"close pallet {pallet.name!r} at place {pallet.place}{lacks}"
