"""A demand's crew as teams, each of pickers who may work in the same zones, in working time."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from pickline.batching.dealer import BegunRound, Dealer, Idler, Team, Walls
from pickline.batching.demand import Demand
from pickline.compiled import Floats, starts_of
from pickline.compiled.records import Records
from pickline.solving.working_time import WorkingClock

A_PICKER_A_CART = 2**40


class _Members(NamedTuple):
    zones: tuple[int, ...]
    pickers: list[int]
    """These are the numbers of those who have a name."""
    size: int | None
    """With any others. None where the fewest are wanted."""


class Teams:
    def __init__(self, demand: Demand) -> None:
        self._demand = demand
        self.day = WorkingClock(demand.rules.breaks_in_seconds())
        self._teams = sorted(self._members(), key=lambda team: len(team.zones))

    def least_sizes(self) -> list[int]:
        return [team.size or max(1, len(team.pickers)) for team in self._teams]

    def dealer(
        self, most_carts: int, sizes: Sequence[int] | None = None, rounds: int = 0
    ) -> Dealer:
        """Of a crew that is only a number, it has room for as many as the carts could use.

        `rounds` is their count, if the demand's orders do not have theirs yet.
        """
        sizes = sizes or [team.size or A_PICKER_A_CART for team in self._teams]
        rooms = [
            min(size, most_carts + len(team.pickers))
            for size, team in zip(sizes, self._teams, strict=True)
        ]
        teams = Team.zeros(len(rooms))
        teams[Team.first_picker] = starts_of(rooms)[:-1]
        teams[Team.room], teams[Team.pickers] = rooms, sizes
        teams[Team.busy_pickers] = [len(team.pickers) for team in self._teams]
        free_from = np.zeros(sum(rooms))
        for first, team in zip(teams[Team.first_picker].tolist(), self._teams, strict=True):
            free_from[first : first + len(team.pickers)] = list(map(self._free_from, team.pickers))
        by_zone: list[list[int]] = [[] for _ in self._demand.zones]
        for team_id, team in enumerate(self._teams):
            for zone in team.zones:
                by_zone[zone].append(team_id)
        return Dealer(
            teams,
            np.repeat(np.arange(len(rooms)), rooms),
            free_from,
            starts_of([len(of_zone) for of_zone in by_zone]),
            np.array([team_id for of_zone in by_zone for team_id in of_zone], np.int64),
            Idler.zeros(len(free_from)),
            *self._walls(rounds),
        )

    def numbers(self, dealer: Dealer) -> list[int]:
        """The number in the crew, from 0, of each of the dealer's pickers."""
        taken = {picker for team in self._teams for picker in team.pickers}
        unused = (number for number in count() if number not in taken)
        numbers = []
        for team, room in zip(self._teams, dealer.teams[Team.room].tolist(), strict=True):
            numbers += [*team.pickers, *(next(unused) for _ in range(room - len(team.pickers)))]
        return numbers

    def sizes_by_zone(self, sizes: Sequence[int]) -> dict[str | None, int]:
        """Where each zone is a team."""
        zones = self._demand.zones
        return {
            zones[team.zones[0]].name: size for team, size in zip(self._teams, sizes, strict=True)
        }

    def _members(self) -> list[_Members]:
        demand, crew = self._demand, self._demand.rules.crew
        every_zone = tuple(range(len(demand.zones)))
        if crew and isinstance(crew.pickers, list):
            alike: dict[tuple[int, ...], list[int]] = {}
            for picker in range(len(crew.pickers)):
                zones = tuple(at for at in every_zone if demand.zones[at].is_open_to(picker))
                alike.setdefault(zones, []).append(picker)
            return [_Members(zones, team, len(team)) for zones, team in alike.items() if zones]
        size = crew.size if crew else 1
        if size is None and demand.has_zones:
            return [_Members((zone,), [], None) for zone in every_zone]
        return [_Members(every_zone, [], size)]

    def _free_from(self, picker: int) -> float:
        rules = self._demand.rules
        named = rules.crew.pickers if rules.crew else None
        start = named[picker].start if isinstance(named, list) else None
        own = 0.0 if start is None else rules.seconds(start)
        return self.day.working_time(max(0.0, own))

    def _walls(self, rounds: int) -> tuple[Walls, Floats, Records[BegunRound], Floats]:
        sorting, walls = self._demand.sorting, Walls.one()
        earlier = sorting.begun if sorting else ()
        begun = BegunRound.zeros(len(earlier))
        begun[BegunRound.finish] = [self.day.working_time(one.finish or 0) for one in earlier]
        begun[BegunRound.picks] = [one.picks for one in earlier]
        if not (sorting and self._demand.rules.crew):
            return walls, np.zeros(0), begun, np.zeros(0)
        walls.put_seconds = sorting.wall.put_seconds
        walls.unload_in_turn = sorting.feeds_line
        rounds = rounds or 1 + max((order.round for order in self._demand.orders), default=0)
        return walls, np.zeros(sorting.wall.count or 0), begun, np.zeros(rounds)
