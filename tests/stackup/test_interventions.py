"""A line when the floor does not go to plan."""

import json
import random
from collections import Counter

import pytest

from pickline import stackup
from pickline.conveyor.events import Recorded, apply
from pickline.conveyor.replay import Replay
from pickline.conveyor.status import summary_of, with_ages
from pickline.stackup.machine import Machine
from pickline_models import Decision, limits


def event(text):
    """Such as "a1 3" for bin a1 of pallet A of three, "scan a1", or "disable_place 1"."""
    match text.split():
        case ["scan", name]:
            return Recorded("bin", bin=name)
        case ["expect" as kind, name, *pallet]:
            return Recorded(kind, bin=name, pallet=(pallet or name.upper())[0])
        case ["remove" as kind, name, *pallet]:
            return Recorded(kind, bin=name, pallet=pallet[0] if pallet else None)
        case ["set_pallet_size" as kind, pallet, size]:
            return Recorded(kind, pallet=pallet, pallet_size=int(size))
        case ["disable_place" | "enable_place" as kind, place]:
            return Recorded(kind, place=int(place))
        case ["close_pallet" as kind, pallet]:
            return Recorded(kind, pallet=pallet)
        case ["flush"]:
            return Recorded("flush")
        case [name, size]:
            return Recorded("bin", bin=name, pallet=name[0].upper(), pallet_size=int(size))


def steps_of(machine, events):
    return [step for text in events.split(", ") for step in apply(machine, event(text), 1)]


def told(machine, events):
    return ", ".join(
        f"{step.action} {step.bin or step.pallet or ''}".strip()
        + f"@{step.place}" * (step.action == "open")
        for step in steps_of(machine, events)
    )


@pytest.mark.parametrize(
    ("setup", "events", "decisions"),
    [
        ((3, 1), "expect a1, expect a2, scan a2, scan a1", "open A@1, stack a2, stack a1, close A"),
        (
            (1, 1),
            "expect a1, expect a2, scan a1, remove a2",
            "open A@1, stack a1, rejected a2, close A",
        ),
        ((1, 1), "a1 2, remove a2 A", "open A@1, stack a1, rejected a2, close A"),
        ((3, 1), "a1 2, remove a1, a2 2", "rejected a1, open A@1, stack a2, close A"),
        (
            (1, 1),
            "a1 2, b1 2, b2 2, remove b2, remove b1, a2 2",
            "open A@1, stack a1, blocked, rejected b2, rejected b1, stack a2, close A",
        ),
        (
            (1, 1),
            "a1 2, set_pallet_size A 3, a9 3, a2 2",
            "open A@1, stack a1, stack a9, stack a2, close A",
        ),
        (
            (1, 1),
            "expect a1, expect a2, scan a1, expect a3, scan a2, scan a3",
            "open A@1, stack a1, stack a2, stack a3, close A",
        ),
        ((1, 2), "disable_place 1, a1 1", "open A@2, stack a1, close A"),
        (
            (1, 2),
            "a1 2, disable_place 1, a2 2, enable_place 1",
            "open A@1, stack a1, blocked, stack a2, close A",
        ),
        (
            (1, 2),
            "a1 2, disable_place 1, a2 2, close_pallet A",
            "open A@1, stack a1, blocked, close A, open A@2, stack a2, close A",
        ),
        ((2, 1), "disable_place 1, a1 1, flush", "rejected a1"),
        (
            (5, 1, 2),
            "a1 3, a2 3, a3 3",
            "open A@1, stack a1, stack a2, close A, open A@1, stack a3, close A",
        ),
        ((5, 1, 2), "a1 2, a2 2", "open A@1, stack a1, stack a2, close A"),
        (
            (1, 1, None, True),
            "a1 2, a1 2, a2 2",
            "open A@1, stack a1, rejected a1, stack a2, close A",
        ),
        ((1, 1, None, True), "a1 1, a1 1", "open A@1, stack a1, close A, rejected a1"),
        (
            (3, 1, None, True),
            "a1 2, a2 2, b1 1, a1 2",
            "open A@1, stack a1, stack a2, close A, open B@1, stack b1, close B, rejected a1",
        ),
        (
            (3, 1),
            "expect a1, expect a2, scan a1, remove a1, expect a1, scan a2, scan a1",
            "rejected a1, open A@1, stack a2, stack a1, close A",
        ),
        ((1, 1), "expect a1, expect a1, a1 1, a1 1", "open A@1, stack a1, close A, rejected a1"),
    ],
)
def test_the_line_keeps_moving(setup, events, decisions):
    machine = Machine(*setup)
    assert told(machine, events) == decisions
    assert not (machine.pallets or machine.blocked or machine.present)


@pytest.mark.parametrize(
    ("events", "code", "reason"),
    [
        ("scan x1", "unknown_bin", "is unknown"),
        ("expect a1, scan a1, scan a1", "double_scan", "has come before"),
        ("a1 2, b1 2, b1 2", "double_scan", "still on the conveyor"),
        ("a1 2, b1 2, scan b1", "double_scan", "is unknown"),
        ("expect a1 B, a1 1", "wrong_pallet", "is expected for pallet 'B'"),
        ("a1 3, a2 4", "wrong_size", "contradicts the earlier 3"),
        ("expect a1, remove a1", "removed", "by an operator"),
        ("disable_place 1, a1 1, flush", "no_place", "every place is disabled"),
        ("expect a1, expect a1 B", "bad_command", "give each plan a label"),
        ("a1 1, remove a1", "bad_command", "neither waiting nor expected"),
        ("a1 3, a2 3, set_pallet_size A 1", "bad_command", "contradicts the 2 bins"),
        ("disable_place 2", "bad_command", "there is no place 2"),
    ],
)
def test_a_refusal_gives_its_code_and_reason(events, code, reason):
    refusal = steps_of(Machine(1, 1), events)[-1]
    assert refusal.code == code and reason in refusal.reason


@pytest.mark.parametrize(
    "between", ["flush", "expect a1", "a2 1", ", ".join(f"b{n} 1" for n in range(200))]
)
def test_a_tote_may_come_round_for_the_same_pallet_id_on_a_line_of_unique_bins(between):
    steps = told(Machine(1, 1, None, True), f"a1 1, {between}, a1 1")
    assert steps.endswith("open A@1, stack a1, close A") and "rejected" not in steps


def test_an_event_is_replayed_by_the_rules_that_decided_on_it():
    machine = Machine(2, 1, None, True)
    for text in ("a1 2", "a2 2", "a2 2"):
        apply(machine, event(text)._replace(rules=1), 1)
    assert machine.present == {"a2": "A"}


def test_the_oldest_expected_bins_are_forgotten_and_their_pallet_can_end(monkeypatch):
    monkeypatch.setattr(limits, "EXPECTED_BINS", 2)
    machine = Machine(1, 1)
    steps = told(machine, "expect a1, expect a2, scan a1, expect b1, expect b2")
    assert steps == "open A@1, stack a1, rejected A, close A"
    assert list(machine.expected.pallet_of) == ["b1", "b2"]


def test_a_blocked_line_says_what_it_lacks_and_is_replayed_as_it_stands():
    replay = Replay(machine := Machine(1, 1))
    for text in ("expect a1", "expect a2", "scan a1", "b1 2", "b2 2"):
        replay.take(event(text), 1)
    state = with_ages(summary_of(machine), {1: 90.0})
    (pallet,) = state["open_pallets"]
    assert (pallet["lacks"], pallet["expected"], pallet["waited_seconds"]) == (1, ["a2"], 90)
    assert "set places to 2, or close pallet 'A' at place 1" in state["remedy"]
    assert stackup.solve({"bins": replay.bins(with_lacking=True), "capacity": 1}).places == 2


def any_event(rng):
    pallet, place = f"P{rng.randrange(5)}", rng.randint(1, 3)
    name, size = f"{pallet}-{rng.randrange(6)}", rng.choice([None, 3, 3, 4])
    weighted = {
        Recorded("bin", None, name, pallet, size, rng.random() < 0.1): 6,
        Recorded("bin", bin=name): 6,
        Recorded("expect", bin=name, pallet=rng.choice([pallet, pallet, "P0"])): 6,
        Recorded("remove", None, name, rng.choice([None, pallet]), size): 2,
        Recorded("set_pallet_size", pallet=pallet, pallet_size=rng.randint(1, 5)): 1,
        Recorded("close_pallet", pallet=pallet): 1,
        Recorded("set_places", places=place): 1,
        Recorded("disable_place", place=place): 1,
        Recorded("enable_place", place=place): 2,
        Recorded("flush"): 0.3,
    }
    return rng.choices(list(weighted), list(weighted.values()))[0]


def test_any_mix_of_events_decides_each_bin_once_keeps_the_limits_and_survives_a_snapshot():
    rng, actions = random.Random(0), Counter()
    for _ in range(400):
        limit = rng.choice([None, 1, 2])
        machine = Machine(rng.randint(1, 5), rng.randint(1, 3), limit, rng.random() < 0.5)
        restored, undecided, on_place = Machine.restored(machine.snapshot()), Counter(), {}
        for number, one in enumerate([*(any_event(rng) for _ in range(100)), Recorded("end")]):
            was_there = one.bin in machine.present
            steps = apply(machine, one, number)
            assert apply(restored, one, number) == steps
            restored = Machine.restored(json.loads(json.dumps(restored.snapshot())))
            # A bin that never came gets its rejection too, when it is removed.
            is_written_off = one.type == "remove" and not was_there and steps[0].bin
            undecided[one.bin] += bool(one.type == "bin" or is_written_off)
            for step in steps:
                actions[step.action] += 1
                assert bool(step.code) == (step.action == "rejected")
                if Decision(seq=1, **step._asdict()).diverts:
                    assert step.bin not in machine.present
                undecided[step.bin] -= bool(step.bin)
                if step.action in ("open", "stack"):
                    assert step.place not in machine.places.disabled
                if step.action == "open":
                    assert step.place not in on_place
                    on_place[step.place] = []
                elif step.action == "stack":
                    on_place[step.place].append(step.pallet)
                    assert len(on_place[step.place]) <= (limit or 999)
                elif step.action == "close":
                    assert set(on_place.pop(step.place)) <= {step.pallet}
            assert +undecided == Counter(machine.present.keys()) and not -undecided
            assert machine.waiting <= machine.capacity
            upstream = [arrival for arrival in machine.upstream if not arrival.is_removed]
            assert summary_of(machine)["upstream"] == len(upstream)
        assert not (machine.present or on_place)
    assert len(actions) == 5 and min(actions.values()) > 500
