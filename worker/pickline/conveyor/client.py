"""Opening, feeding and following live lines, for programs."""

import logging
import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any

from pickline.conveyor import streams
from pickline.conveyor.events import OWN_PREFIX
from pickline.conveyor.feeding import FEEDING_EARLY, Feeder
from pickline.conveyor.history import PAGE, History
from pickline.conveyor.plans import Announcement, PlanEvents, bin_event
from pickline.conveyor.pruning import prune_rows
from pickline.conveyor.store import LineStore
from pickline.errors import BadInput, Conflict, NotFound, ServiceUnavailable, WaitTimeout
from pickline.jobs import presence
from pickline.jobs.store.queries import JobQueries
from pickline.storage.database import Database
from pickline.storage.patience import Patience
from pickline.storage.redis_link import RedisLink
from pickline.validation import moment_before, parse
from pickline_models import Bin, Decision, Event, Job, LineStatus, PlanResult
from pickline_models.line import LineSetup

Plan = Job | str | PlanResult | Mapping[str, Any]
"""A plan's job, that job's id, or its result."""
_COMMAND_SECONDS = 30

log = logging.getLogger(__name__)


class Line:
    """A handle on a line, which need not be open yet. Get one from `Client.line`."""

    def __init__(self, name: str, database: Database, redis: RedisLink) -> None:
        self.name = streams.checked_name(name)
        self._database = database
        self._store = LineStore(database)
        self._history = History(database)
        self._redis = redis
        self._feeder = Feeder(self.name, self._store, self._history, redis)
        self._plans = PlanEvents(self.name, self._store, self._history)

    def open(
        self,
        capacity: int,
        places: int,
        *,
        pallet_bins: int | None = None,
        unique_bins: bool | None = None,
    ) -> LineStatus:
        """Open the line, with `unique_bins` unless that is false. Disabled places stay disabled.

        Opening an open line again with the same size changes nothing.
        """
        size = {"capacity": capacity, "places": places}
        setup = parse(LineSetup, size | {"pallet_bins": pallet_bins, "unique_bins": unique_bins})
        disabled_places = []
        with suppress(NotFound):
            if self._history.row(self.name).status == "closed":
                disabled_places = self._history.status(self.name, None, None).disabled_places
                with suppress(ServiceUnavailable):
                    self._feeder.drop_commands_if_closed()
        self._store.open(self.name, setup, disabled_places)
        with suppress(ServiceUnavailable), self._redis() as redis:
            streams.wake(redis)
        return self.status()

    def feed(
        self,
        events: Iterable[Event | Bin | Mapping[str, Any]],
        *,
        confirm: bool = True,
        timeout: float | None = None,
    ) -> int:
        """Send events in order, and return how many, once the database has them all.

        If one is bad, none is sent. A list of bins such as a plan's is taken once while the line
        is open. With `confirm` false it returns at once, and the line need not be open yet.
        """
        given = list(events)
        checked = []
        for index, event in enumerate(given):
            try:
                checked.append(_as_event(event))
            except BadInput as error:
                raise BadInput(f"events.{index}: {error}") from None
        patience = self.patience(timeout) if confirm else None
        if len(given) > 1 and self._is_a_list_of_bins(given, checked, patience):
            checked = self.taken_once(checked, patience)
        return self.send(checked, patience)

    def patience(self, timeout: float | None) -> Patience:
        """Internal: start a wait for the line, which logs a warning if it grows long."""
        notice = f"Waiting for line {self.name}. `pickline status` tells if anything is wrong."
        return Patience(timeout, notice)

    def taken_once(self, events: list[Event], patience: Patience | None) -> list[Event]:
        """Internal: those events of a file or a list that the line has not had in this opening."""
        listing = partial(self._plans.taken_once, events)
        return patience.wait_out(listing) if patience else listing()

    def send(self, events: list[Event], patience: Patience | None) -> int:
        """Internal: send the events as they are. With `patience`, wait until they are stored."""
        if patience is None:
            self._feeder.send(events)
            return len(events)
        try:
            self._feeder.send_until_stored(events, patience)
        except NotFound as error:
            if not events or events[0].type != "bin":
                raise
            raise NotFound(f"{error} {FEEDING_EARLY}.") from None
        return len(events)

    def arrivals(self, plan: Plan) -> list[Event]:
        """A plan's bins as events to `feed`, without those fed since the line was opened."""
        return self._plans.arrivals(self._result_of(plan))

    def expect(self, plan: Plan | list[Bin], timeout: float | None = 60) -> int:
        """Announce a plan's bins, and return how many it has.

        It waits until the line has stored them. Doing it again changes nothing, except that bins
        which an operator has removed are expected again.
        """
        return self.announce(plan, timeout).bins

    def announce(self, plan: Plan | list[Bin], timeout: float | None) -> Announcement:
        """The same, for the command line, which tells what has changed."""
        patience = self.patience(timeout)
        bins = plan if isinstance(plan, list) else patience.wait_out(lambda: self._result_of(plan))
        announcement = patience.wait_out(lambda: self._plans.announcement(bins))
        self.send(announcement.events, patience)
        return announcement

    def remove(self, bin: str, pallet: str | None = None, pallet_size: int | None = None) -> None:
        """The pallet is needed only for a bin that has neither come nor been announced."""
        self._command("remove", bin=bin, pallet=pallet, pallet_size=pallet_size)

    def set_pallet_size(self, pallet: str, pallet_size: int) -> None:
        self._command("set_pallet_size", pallet=pallet, pallet_size=pallet_size)

    def disable_place(self, place: int) -> None:
        self._command("disable_place", place=place)

    def enable_place(self, place: int) -> None:
        self._command("enable_place", place=place)

    def close_pallet(self, pallet: str) -> None:
        self._command("close_pallet", pallet=pallet)

    def set_places(self, places: int) -> None:
        self._command("set_places", places=places)

    def flush(self) -> None:
        self._command("flush")

    def close(self, timeout: float | None = None) -> LineStatus:
        """Flush the line after the events sent so far, and wait until it is closed."""
        row = self._history.row(self.name)
        patience = self.patience(timeout)
        if row.status == "open":
            # It has one id for each opening, so that two who close at once end only this one.
            end = Event(type="end", event_id=f"{OWN_PREFIX}end:{row.opened_after}")
            with suppress(Conflict, WaitTimeout):
                self._feeder.send_until_stored([end], patience)
        while (now := self._history.row(self.name)).status != "closed":
            if now.opened_after != row.opened_after:
                break
            if patience.is_over:
                raise WaitTimeout(
                    f"Line {self.name} closes once a worker has handled its events. "
                    "If no service runs, start one with `pickline up`."
                )
            patience.pause(0.02)
        return self.status()

    def status(self) -> LineStatus:
        backlog = trouble = None
        with suppress(ServiceUnavailable), self._redis() as redis:
            trouble = presence.troubles(redis).get(f"line {self.name}")
            backlog = redis.xlen(streams.events_key(self.name))
        return self._history.status(self.name, backlog, trouble and trouble.cause)

    def last_seq(self) -> int:
        """Internal: read it alone, which is quicker than the whole status."""
        return int(self._history.row(self.name).decisions)

    def rejections(self, after: int) -> int:
        """Internal: count the bins and the commands that were rejected after a `seq`."""
        return self._history.rejections(self.name, after)

    def decisions(self, after: int = 0, follow: bool = False) -> Iterator[Decision]:
        """The decisions after any `seq`, or with 0 all that are kept.

        With `follow`, go on until the line is closed.
        """
        while True:
            closed = self._history.row(self.name).status == "closed"
            page = self._history.decisions(self.name, after)
            if page and after > 0 and page[0]["seq"] > after + 1:
                raise NotFound(
                    f"The decisions of line {self.name} before {page[0]['seq']} have been pruned."
                )
            yield from (Decision(**fields) for fields in page)
            after = page[-1]["seq"] if page else after
            if len(page) < PAGE:
                if closed or not follow:
                    return
                self.await_decision(after)

    def prune(self, older_than: timedelta) -> int:
        """Delete the events handled longer ago, with their decisions. Returns how many events."""
        return prune_rows(self._database, self._redis, self.name, moment_before(older_than))

    def bins(self, *, with_lacking: bool = False) -> list[Bin]:
        """The bins taken since the line was last opened or pruned, as a stackup job takes them.

        `with_lacking` adds at the end the bins that unfinished pallets still lack.
        """
        return self._history.replay(self.name, with_lacking)[0]

    def report(self) -> str:
        """A self-contained HTML page about the line since it was last opened or pruned."""
        from pickline.reports import line_report

        return line_report(self.status(), *self._history.replay(self.name))

    def carry_out(self, command: Event, patience: Patience) -> list[Decision]:
        """Internal: send an operator's command, and return the decisions that it led to."""
        event_id = f"{OWN_PREFIX}{os.urandom(8).hex()}"
        seq = patience.wait_out(self.last_seq)
        self.send([command.model_copy(update={"event_id": event_id})], patience)
        return patience.wait_out(lambda: self._history.decisions_on(self.name, event_id, seq))

    def to_divert(self) -> list[Decision]:
        """Internal: the oldest bins to divert that nobody has acknowledged."""
        return self._history.to_divert(self.name)

    def acknowledge(self, first: int, last: int) -> None:
        """Internal: take the bins to divert in this range of `seq` off that list."""
        self._store.acknowledge(self.name, first, last)

    def _command(self, name: str, **fields: object) -> None:
        """Send a command, and log a warning if the line does not carry it out."""
        event = parse(Event, {"type": name, **fields})
        for one in self.carry_out(event, self.patience(_COMMAND_SECONDS)):
            if one.code == "bad_command":
                log.warning("Line %s has rejected this: %s.", self.name, one.reason)

    def _is_a_list_of_bins(
        self, given: list[Any], events: list[Event], patience: Patience | None
    ) -> bool:
        """Tell a list that is sent again from scans of totes that may have come round again."""
        if all(isinstance(one, Bin) for one in given):
            return True
        if not (patience and _are_whole_pallets(events)):
            return False
        with suppress(NotFound):
            return bool(patience.wait_out(lambda: self._history.row(self.name)).unique_bins)
        return False

    def _result_of(self, plan: Plan) -> PlanResult:
        if isinstance(plan, Job | str):
            plan = JobQueries(self._database).plan_of(plan if isinstance(plan, str) else plan.id)
        return parse(PlanResult, plan)

    def await_decision(self, after: int) -> bool:
        """Internal: wait a moment for one. Returns False at once if the line is closed."""
        if self._history.row(self.name).status == "closed":
            return False
        try:
            with self._redis() as redis:
                redis.xread({streams.decisions_key(self.name): f"{after}-0"}, 1, 250)
        except ServiceUnavailable:
            time.sleep(0.25)
        return True


def _as_event(event: Event | Bin | Mapping[str, Any]) -> Event:
    return parse(Event, bin_event(event) if isinstance(event, Bin) else event)


def _are_whole_pallets(events: list[Event]) -> bool:
    sizes = Counter(event.pallet for event in events)
    return all(one.type == "bin" and one.pallet_size == sizes[one.pallet] for one in events)
