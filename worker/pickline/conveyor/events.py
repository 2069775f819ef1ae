"""From a stream entry to a stored event, and from that to the state machine."""

from collections.abc import Callable, Mapping
from operator import attrgetter
from typing import NamedTuple, get_args

from pickline.errors import BadInput
from pickline.stackup import interventions
from pickline.stackup.machine import RULES, Machine
from pickline.stackup.pallets import Arrival, Step
from pickline.validation import parse, printable
from pickline_models import Event, limits
from pickline_models.line import EventType

OWN_PREFIX = "pickline:"
"""The start of the event ids that pickline makes, from which no feeder could resume."""
CONTENT = ("type", "bin", "pallet", "pallet_size", "last", "places", "place")
"""The fields that say what happened."""

_content_of: Callable[[object], tuple[object, ...]] = attrgetter(*CONTENT)
_COMMANDS = {name.encode() for name in get_args(EventType)} - {b"bin"}


class Recorded(NamedTuple):
    """An event as the `events` table holds it."""

    type: str
    event_id: str | None = None
    bin: str | None = None
    pallet: str | None = None
    pallet_size: int | None = None
    last: bool = False
    places: int | None = None
    place: int | None = None
    fault: str | None = None
    raw: str | None = None
    rules: int = RULES

    @property
    def content(self) -> tuple[object, ...]:
        return _content_of(self)


def to_entry(event: Event) -> dict[str, str | int]:
    fields = event.model_dump(exclude_defaults=True)
    return fields | {"last": 1} if event.last else fields


def from_entry(entry: Mapping[bytes, bytes]) -> Recorded:
    """What cannot be read is recorded as malformed. An empty field is an absent one."""
    try:
        if sum(map(len, entry)) + sum(map(len, entry.values())) > limits.EVENT_BYTES:
            raise BadInput(f"the event is larger than {limits.EVENT_BYTES} bytes")
        event = parse(Event, {name.decode(): text.decode() for name, text in entry.items() if text})
    except BadInput as error:
        return _malformed(entry, str(error))
    except UnicodeDecodeError:
        return _malformed(entry, "the event is not UTF-8 text")
    return recorded(event)


def recorded(event: Event) -> Recorded:
    return Recorded(
        event.type,
        event.event_id,
        event.bin,
        event.pallet,
        event.pallet_size,
        event.last,
        event.places,
        event.place,
    )


def previous_id(entry: Mapping[bytes, bytes]) -> str | None:
    """Read apart from the rest, so that a malformed event cannot lead the line past a gap."""
    given = entry.get(b"previous_event_id")
    return given.decode(errors="replace").replace("\0", "") if given else None


def _malformed(entry: Mapping[bytes, bytes], fault: str) -> Recorded:
    def readable(text: bytes) -> str:
        return printable(
            text[: limits.EVENT_BYTES].decode(errors="backslashreplace"), limits.ID_LENGTH
        )

    event_id, name, pallet = (
        readable(entry.get(key, b"")) or None for key in (b"event_id", b"bin", b"pallet")
    )
    if event_id and event_id.encode() != entry[b"event_id"]:
        event_id = None
    if entry.get(b"type") in _COMMANDS:
        name = None  # No bin has come that a consumer should divert.
    raw = " ".join(f"{readable(key)}={readable(entry[key])}" for key in list(entry)[:20])
    return Recorded("malformed", event_id, name, pallet, fault=printable(fault), raw=raw)


def apply(machine: Machine, event: Recorded, number: int) -> list[Step]:
    """What the machine decides on the event."""
    machine.steps = []
    machine.event_number = number
    machine.rules = event.rules
    match event:
        case Recorded(type="bin", bin=str(name), pallet=str(pallet)):
            machine.arrive(Arrival(name, pallet, event.pallet_size, event.last))
        case Recorded(type="bin", bin=str(name)):
            interventions.scan(machine, name)
        case Recorded(type="expect", bin=str(name), pallet=str(pallet)):
            interventions.expect(machine, name, pallet)
        case Recorded(type="remove", bin=str(name)):
            interventions.remove(machine, name, event.pallet, event.pallet_size)
        case Recorded(type="follow"):
            machine.has_shift = True
        case Recorded(type="withdraw", bin=str(name)):
            interventions.withdraw(machine, name)
        case Recorded(type="excuse", bin=str(name)):
            interventions.excuse(machine, name)
        case Recorded(type="hold", pallet=str(pallet)):
            interventions.expect(machine, interventions.hold_of(pallet), pallet)
        case Recorded(type="release", pallet=str(pallet)):
            interventions.withdraw(machine, interventions.hold_of(pallet))
        case Recorded(type="set_pallet_size", pallet=str(pallet), pallet_size=int(size)):
            interventions.set_pallet_size(machine, pallet, size)
        case Recorded(type="disable_place" | "enable_place", place=int(place)):
            interventions.switch_place(machine, place, event.type == "enable_place")
        case Recorded(type="close_pallet", pallet=str(pallet)):
            machine.close_pallet(pallet)
        case Recorded(type="set_places", places=int(places)):
            machine.set_places(places)
        case Recorded(type="flush" | "end"):
            machine.flush()
        case Recorded(bin=str(name), fault=str(fault)) if machine.holds(name, event.pallet):
            machine.reject("double_scan", fault, name, event.pallet)
        case Recorded(type="clash", fault=str(fault)):
            machine.reject("id_clash", fault, event.bin, event.pallet)
        case _:
            machine.reject("malformed", event.fault or "", event.bin, event.pallet)
    return machine.steps
