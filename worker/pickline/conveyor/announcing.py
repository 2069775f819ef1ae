"""The events that tell a line of a plan's bins."""

from hashlib import blake2b

from pickline.conveyor.history import Restored
from pickline.errors import Conflict
from pickline.stackup.interventions import clash
from pickline.validation import to_json
from pickline_models import Bin, Event, PlanResult


def announcement(plan: PlanResult | list[Bin], line: Restored) -> list[Event]:
    """Their ids come from the plan, so that a line takes them only once while it is open.

    The withdrawn bins go last, or a pallet that has a new bin in their place could close.
    """
    row, machine = line
    bins, after = (plan, None) if isinstance(plan, list) else (plan.bins, plan.after)
    text = f"{row.opened_after} {to_json(plan)}"
    prefix = f"pickline:plan:{blake2b(text.encode(), digest_size=10).hexdigest()}"
    events = []
    for number, one in enumerate(bins):
        known = machine.expected.pallet_of.get(one.bin) or machine.present.get(one.bin)
        if known not in (None, one.pallet):
            raise Conflict(f"Line {row.name}: {clash(one.bin, known or '')}.")
        event_id = f"{prefix}:{number}"
        events.append(Event(type="expect", bin=one.bin, pallet=one.pallet, event_id=event_id))
    for number, name in enumerate(after.withdrawn_bins if after else ()):
        if name in machine.expected.pallet_of:
            events.append(Event(type="remove", bin=name, event_id=f"{prefix}:-{number}"))
    return events
