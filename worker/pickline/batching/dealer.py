"""Handing carts out in turn, each to the first free picker who may work in its zone.

Pickers who may work in the same zones form a *team*. With a wall, a window is a round. It is
sorted after its last cart, and if the walls are counted, its carts wait until one is free.
"""

from typing import NamedTuple, Protocol

import numpy as np

from pickline.batching.state.records import NONE
from pickline.compiled import Floats, called, hot
from pickline.compiled.records import Flag, Float, Ids, Int, Record, Records


class Team(Record):
    first_picker: Int
    room: Int
    pickers: Int
    """How many of those that there is room for are at work."""
    busy_pickers: Int
    """How many of the first may be free later than those after them."""
    in_heap: Int


class Idler(Record):
    picker: Int
    free_at: Float


class BegunRound(Record):
    """A round has these carts out already."""

    finish: Float
    picks: Int


class Walls(Record):
    put_seconds: Float
    unload_in_turn: Flag
    round_in_hand: Int
    wall: Int
    finish: Float
    picks: Int
    """These three are of the round in hand."""
    last_unloaded: Float


class Dealer(NamedTuple):
    teams: Records[Team]
    team_of: Ids
    free_from: Floats
    """Both are by picker. The pickers are numbered team by team."""
    zone_starts: Ids
    teams_by_zone: Ids
    """Those of a zone from its start on, the team with the fewest zones first."""
    idlers: Records[Idler]
    """A heap for each team, with the one who is free first on top."""
    walls: Walls
    walls_free_at: Floats
    """Empty if there are as many as are needed."""
    begun: Records[BegunRound]
    """The first rounds."""
    sorted_at: Floats
    """It has each round's end as last dealt, and is empty where there is no wall."""

    def copy(self) -> "Dealer":
        return Dealer._make(member.copy() for member in self)


class Dealt(Protocol):
    """A cart, as far as dealing goes."""

    @property
    def zone(self) -> int: ...
    @property
    def window(self) -> int: ...
    @property
    def picks(self) -> int: ...


@hot
def teams_in(dealer: Dealer, zone: int) -> Ids:
    return dealer.teams_by_zone[dealer.zone_starts[zone] : dealer.zone_starts[zone + 1]]


@hot
def may_work_in(dealer: Dealer, picker: int, zone: int) -> bool:
    may = False
    for team_id in teams_in(dealer, zone):
        may |= team_id == dealer.team_of[picker]
    return may


@hot
def useful_pickers(team: Team, carts: int) -> int:
    return min(team.pickers, team.room, carts + team.busy_pickers)


@called
def line_up(dealer: Dealer, carts: int) -> None:
    """Make ready to deal so many carts."""
    for team in dealer.teams:
        team.in_heap = useful_pickers(team, carts)
        idlers = dealer.idlers[team.first_picker :]
        for turn in range(team.in_heap):
            picker = team.first_picker + turn
            at = turn
            while at and idlers[(at - 1) // 2].free_at > dealer.free_from[picker]:
                idlers[at] = idlers[(at - 1) // 2]
                at = (at - 1) // 2
            idlers[at].picker = picker
            idlers[at].free_at = dealer.free_from[picker]
    dealer.walls.round_in_hand = NONE
    dealer.walls.last_unloaded = 0
    for wall in range(len(dealer.walls_free_at)):
        dealer.walls_free_at[wall] = 0


@hot
def _is_before(one: Idler, free_at: float, picker: int) -> bool:
    return one.free_at < free_at or (one.free_at == free_at and one.picker < picker)


@hot
def _occupy(idlers: Records[Idler], until: float) -> None:
    """Keep the picker at the top of the heap busy, and let the next free one rise."""
    picker = idlers[0].picker
    at = 0
    while 2 * at + 1 < len(idlers):
        child = 2 * at + 1
        left = idlers[child]
        if child + 1 < len(idlers) and _is_before(idlers[child + 1], left.free_at, left.picker):
            child += 1
        if not _is_before(idlers[child], until, picker):
            break
        idlers[at] = idlers[child]
        at = child
    idlers[at].picker, idlers[at].free_at = picker, until


@hot
def _first_free_team(dealer: Dealer, zone: int, ready_at: float) -> int:
    best = NONE
    soonest = np.inf
    for team_id in teams_in(dealer, zone):
        start = max(ready_at, dealer.idlers[dealer.teams[team_id].first_picker].free_at)
        if best < 0 or start < soonest:
            best, soonest = team_id, start
    return best


@called
def end_round(dealer: Dealer) -> None:
    """Sort the round in hand. Call it after the last cart, to have all of `sorted_at`."""
    walls = dealer.walls
    if 0 <= walls.round_in_hand < len(dealer.sorted_at):
        unloaded = walls.finish + walls.put_seconds * walls.picks
        if walls.unload_in_turn:
            unloaded = max(unloaded, walls.last_unloaded)
        dealer.sorted_at[walls.round_in_hand] = walls.last_unloaded = unloaded
        if len(dealer.walls_free_at):
            dealer.walls_free_at[walls.wall] = unloaded


@called
def _begin_next_round(dealer: Dealer) -> None:
    walls, free_at = dealer.walls, dealer.walls_free_at
    end_round(dealer)
    walls.round_in_hand += 1
    walls.wall = walls.picks = 0
    for wall in range(len(free_at)):
        if free_at[wall] < free_at[walls.wall]:
            walls.wall = wall
    walls.finish = free_at[walls.wall] if len(free_at) else 0.0
    if walls.round_in_hand < len(dealer.begun):
        walls.finish = max(walls.finish, dealer.begun[walls.round_in_hand].finish)
        walls.picks = dealer.begun[walls.round_in_hand].picks


@called
def deal(
    dealer: Dealer, cart: Dealt, team_id: int, seconds: float, ready_at: float
) -> tuple[int, float]:
    """The next cart's picker and start. With NONE for its team, any that may take it does."""
    walls = dealer.walls
    while len(dealer.sorted_at) and walls.round_in_hand < cart.window:
        _begin_next_round(dealer)
    if len(dealer.walls_free_at):
        ready_at = max(ready_at, dealer.walls_free_at[walls.wall])
    team = dealer.teams[_first_free_team(dealer, cart.zone, ready_at) if team_id < 0 else team_id]
    idlers = dealer.idlers[team.first_picker : team.first_picker + team.in_heap]
    picker = idlers[0].picker
    start = max(ready_at, idlers[0].free_at)
    _occupy(idlers, start + seconds)
    walls.finish = max(walls.finish, start + seconds)
    walls.picks += cart.picks
    return picker, start
