"""What a plan is told about the plan before it."""

from functools import cached_property
from typing import Self

from pydantic import Field, model_validator

from pickline_models.base import Id, Many, Model, Quantity
from pickline_models.carts import Cart, PlannedPick, PlanResult, ShortPick
from pickline_models.zones import BegunRound, Round


class After(Model):
    """The earlier plan, and how far its carts have come. Those not started are withdrawn."""

    job: Id | None = None
    """The earlier plan's job."""
    plan: PlanResult | None = None
    """Its result. The service fills this in from `job`."""
    started: Many[Quantity] | None = None
    """Carts that are handed out, and whose picks the exports do not show yet. By default, all."""
    booked: Many[Quantity] = Field(default_factory=list)
    """Carts whose picks the exports show."""
    short: Many[ShortPick] = Field(default_factory=list)
    also_followed_by: Id | None = None
    """Another stored plan that follows the same job. The service fills this in."""
    at_wall: Many[BegunRound] | None = None
    """Rounds that have begun besides those of `plan`. A shift fills this in."""

    @model_validator(mode="after")
    def _names_what_the_plan_has(self) -> Self:
        if self.plan is None:
            if self.job is None:
                raise ValueError("expected job, the id of the earlier plan, or plan, its result")
            return self
        earlier = self.plan.after
        highest = self.last_number
        known = self.carts.keys() | set(earlier.booked if earlier else ())
        for field, numbers in (("started", self.started or ()), ("booked", self.booked)):
            for number in numbers:
                if number > highest:
                    raise ValueError(f"{field}: there is no cart {number}; the last is {highest}")
                if field == "started" and number not in known:
                    raise ValueError(
                        f"started: cart {number} was withdrawn by an earlier plan, and its list is "
                        "void. Stop it, or once the exports show its picks, give it as booked"
                    )
        for index, short in enumerate(self.short):
            self._require_picked(index, short)
        return self

    @property
    def last_number(self) -> int:
        """The highest number that any cart has had so far."""
        assert self.plan is not None
        return self.plan.after.last_number if self.plan.after else len(self.plan.carts)

    @cached_property
    def carts(self) -> dict[int, Cart]:
        """The carts that the earlier plan carried on, and then its own, by their numbers."""
        assert self.plan is not None
        carried = self.plan.after.under_way if self.plan.after else []
        return {cart.number or 0: cart for cart in carried} | self.plan.numbered_carts()

    @cached_property
    def under_way(self) -> dict[int, Cart]:
        """A cart that the earlier plan carried is still out, unless it is booked."""
        assert self.plan is not None
        own = self.plan.numbered_carts()
        booked = set(self.booked)
        started = own.keys() if self.started is None else set(self.started)
        return {
            number: cart
            for number, cart in self.carts.items()
            if number not in booked and (number in started or number not in own)
        }

    @cached_property
    def withdrawn(self) -> dict[int, Cart]:
        out = self.under_way.keys() | set(self.booked)
        return {number: cart for number, cart in self.carts.items() if number not in out}

    @cached_property
    def void_bins(self) -> list[str]:
        """Those of the withdrawn carts. One at a wall stays if any other cart has served it."""
        assert self.plan is not None
        earlier = {one.bin for one in self.plan.after.earlier_bins} if self.plan.after else set()
        return [
            name
            for name, picks in self._picks_by_bin.items()
            if name not in earlier and all(number in self.withdrawn for number, _ in picks)
        ]

    @cached_property
    def rounds_going_on(self) -> list[Round]:
        """The earlier plan's rounds that have begun, and have carts out, withdrawn or short."""
        assert self.plan is not None
        short = {short.bin for short in self.short}
        unfinished = self.under_way.keys() | self.withdrawn.keys()
        return [
            one
            for one in self.plan.rounds or ()
            if any(number not in self.withdrawn for number in one.carts)
            and not (unfinished.isdisjoint(one.carts) and short.isdisjoint(one.bins))
        ]

    @property
    def last_round(self) -> int:
        """The highest number that any round has had so far."""
        assert self.plan is not None
        rounds = (*(self.plan.rounds or ()), *(self.at_wall or ()))
        earlier = self.plan.after and self.plan.after.last_round
        return max([earlier or 0, *(one.number for one in rounds)])

    @cached_property
    def _picks_by_bin(self) -> dict[str, list[tuple[int, PlannedPick]]]:
        """With their carts. Only a bin at a wall gets picks from several."""
        found: dict[str, list[tuple[int, PlannedPick]]] = {}
        for number, cart in self.carts.items():
            for pick in cart.picks:
                found.setdefault(pick.bin, []).append((number, pick))
        return found

    def picks_of(self, short: ShortPick) -> list[PlannedPick]:
        """The picks that a short pick is about. They differ at most in lot, line or cart."""
        of_bin = self._picks_by_bin.get(short.bin, ())
        return [pick for at, pick in of_bin if at not in self.withdrawn and short.is_about(pick)]

    def _require_picked(self, index: int, short: ShortPick) -> None:
        field = f"short.{index}"
        picks = self.picks_of(short)
        if short.bin not in self._picks_by_bin:
            raise ValueError(f"{field}: the earlier plan has no bin {short.bin!r}")
        for number, pick in () if picks else self._picks_by_bin[short.bin]:
            if number in self.withdrawn and (pick.slot is None or short.is_about(pick)):
                raise ValueError(
                    f"{field}: bin {short.bin} is on cart {number}, which is not started"
                )
        at = f" at {short.location}" if short.location else ""
        if short.quantity > (planned := sum(pick.quantity for pick in picks)):
            raise ValueError(
                f"{field}: bin {short.bin} was to get {planned} of {short.sku!r}{at}, "
                f"so {short.quantity} cannot be short"
            )
        if len({(pick.aisle, pick.y, pick.location, pick.zone) for pick in picks}) > 1:
            cure = "zone" if len({pick.place for pick in picks}) == 1 else "location"
            raise ValueError(
                f"{field}: bin {short.bin} gets {short.sku!r} from several places; give its {cure}"
            )
