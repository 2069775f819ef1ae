"""Dinkelbach's method: each step asks CBC for a wave that beats the record's ratio."""

from typing import Literal

import numpy as np

from pickline.compiled import Flags
from pickline.milp.cbc import Cbc
from pickline.milp.program import Program
from pickline.solving.monitor import Clock
from pickline.wave.exact import pack_exactly
from pickline.wave.formulation import Formulation, seconds_to_formulate
from pickline.wave.problem import Problem, can_start, restricted
from pickline.wave.record import Record
from pickline_models.wave import DinkelbachStep, StepOutcome

_LOCAL_CHANGES = 4
_MOST_ENTRIES = 2_000_000
"""CBC would not get through a larger program, and handing it over would hold up all threads."""
_TRUSTED_COEFFICIENT = 10_000
"""From about ten times this, CBC calls feasible programs infeasible if quantities nearly tie."""
_TRUSTED_COST = 100_000
_TRUSTED_OBJECTIVE = 10**8
"""Past either of these, CBC's tolerances are too coarse to tell -1 from 0."""


class Dinkelbach:
    """Only the outcome `none better` is a proof, and only about the waves that the step saw."""

    def __init__(self, record: Record, cbc: Cbc) -> None:
        self._record = record
        self._cbc = cbc
        self._pooled = True
        self.doubted = False
        """Whether the last step was too large for CBC, in size or in its numbers, to settle."""

    def alternate(self, problem: Problem, clock: Clock) -> None:
        """Dinkelbach's method, with local and full steps in turn, until CBC has no more to give."""
        while clock.left > 0.05 + seconds_to_formulate(problem):
            least = 1 + 2 * seconds_to_formulate(problem)
            if self._record.ratio:
                self._step(problem, "local", clock.within(max(least, clock.left / 3)), near=True)
            self.full(problem, clock.within(max(2 * least, clock.left / 2)))
            if self.doubted:
                return

    def full(self, problem: Problem, clock: Clock) -> StepOutcome:
        """`problem` must hold every wave that beats the record."""
        outcome = self._step(problem, "full", clock)
        if outcome == "none better":
            self._record.rule_out_from(0)
        return outcome

    def repack(self, problem: Problem, aisles: Flags, clock: Clock) -> StepOutcome:
        """Look for better orders in exactly these aisles."""
        part = restricted(problem, aisles)
        record = self._record
        if not can_start(part) or pack_exactly(part, record, clock, briefly=True):
            return "none better"
        outcome = self._step(part, "local", clock, size=len(part.aisle_ids))
        return "none better" if self.doubted and pack_exactly(part, record, clock) else outcome

    def _step(
        self,
        problem: Problem,
        kind: Literal["local", "full"],
        clock: Clock,
        *,
        near: bool = False,
        size: int | None = None,
    ) -> StepOutcome:
        record, began = self._record, clock.elapsed
        best = record.best
        sizes = record.open_sizes().tolist()
        self.doubted = False
        if not sizes or not can_start(problem):
            return "none better"
        if seconds_to_formulate(problem) >= clock.left:
            return "unfinished"
        model = Formulation(problem, record.clock, self._pooled)
        if model.entries > _MOST_ENTRIES:
            self.doubted = True
            return "unfinished"
        program = model.step(best, (size or sizes[0], size or sizes[-1]))
        if best and near:
            inside = np.isin(problem.aisle_ids, best.aisles)
            differing = [(aisle, -1 if chosen else 1) for aisle, chosen in enumerate(inside)]
            program.require(differing, "<", _LOCAL_CHANGES - int(inside.sum()))
        answer = self._cbc.solve(program, clock)
        ratio = best.ratio if best else 0
        wave = model.wave(answer.values) if answer.values else None
        promised = answer.values and program.cost_of(answer.values) < -0.5

        outcome: StepOutcome = "unfinished"
        if wave and wave.ratio > ratio:
            record.offer(wave, "dinkelbach")
            outcome = "improved"
        elif answer.status != "solved":
            outcome = answer.status
        elif promised and self._pooled:
            # The pooled model promised a wave that no set of whole orders gives.
            self._pooled = False
        elif not promised and _is_trusted(program, int(record.ceiling.max()) * sizes[-1]):
            outcome = "none better"
        else:
            self.doubted = True
        seconds = clock.elapsed - began
        record.note(
            DinkelbachStep(elapsed=began, seconds=seconds, kind=kind, ratio=ratio, outcome=outcome)
        )
        return outcome


def _is_trusted(program: Program, largest_objective: int) -> bool:
    return (
        largest_objective <= _TRUSTED_OBJECTIVE
        and max(map(abs, program.costs)) <= _TRUSTED_COST
        and program.largest_coefficient() <= _TRUSTED_COEFFICIENT
    )
