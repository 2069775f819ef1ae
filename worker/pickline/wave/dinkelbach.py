"""Dinkelbach's method: each step asks CBC for a wave that beats the record's ratio."""

from typing import Literal

import numpy as np

from pickline.compiled import Flags
from pickline.milp.cbc import Cbc
from pickline.milp.program import Program
from pickline.solving.monitor import Clock
from pickline.wave.exact import pack_exactly
from pickline.wave.formulation import Formulation, seconds_to_formulate
from pickline.wave.model import Model
from pickline.wave.nearby import nearby_model
from pickline.wave.problem import Problem, can_start, restricted
from pickline.wave.programs import cutoff_for, program_for
from pickline.wave.record import Record
from pickline_models.wave import DinkelbachStep, StepOutcome

_FIRST_WIDTH, _LEAST_WIDTH, _WIDER, _NARROWER = 6, 3, 1.07, 0.75
"""The aisles that a local step may change. They follow how long such steps take."""
_LOCAL_SECONDS, _MOST_LOCAL_SECONDS = 0.15, 2
_MOST_ENTRIES = 2_000_000
"""CBC would not get through a larger program, and handing it over would hold up all threads."""
_TRUSTED_COEFFICIENT = 10_000
"""From about ten times this, CBC calls feasible programs infeasible if quantities nearly tie."""
_TRUSTED_COST = 100_000
_TRUSTED_OBJECTIVE = 10**8
"""Past either of these, CBC's tolerances are too coarse to tell -1 from 0."""


class Dinkelbach:
    """One thread's steps. Only the outcome `none better` proves anything of a step's waves."""

    def __init__(self, record: Record, cbc: Cbc, *seeds: int) -> None:
        self._record = record
        self._cbc = cbc
        self._random = np.random.default_rng(seeds)
        self._width = float(_FIRST_WIDTH)
        self._pooled = True
        self.doubted = False
        """Whether the last step was too large for CBC, in size or in its numbers, to settle."""

    def local(self, core: Formulation, clock: Clock) -> None:
        """Steps near the best wave. The last may end after the clock, or CBC would be killed."""
        record = self._record
        while clock.left and record.best:
            model = nearby_model(core, record, int(self._width), self._random, record.clock)
            if model:
                began = clock.now()
                self._step("local", core, model, record.clock.within(_MOST_LOCAL_SECONDS))
                was_quick = clock.now() - began < _LOCAL_SECONDS
                width = self._width * (_WIDER if was_quick else _NARROWER)
                self._width = max(_LEAST_WIDTH, min(width, core.model.aisles))

    def full(self, core: Formulation, clock: Clock) -> None:
        """Steps for as long as they gain. `core` must hold every wave that beats the record."""
        outcome: StepOutcome = "improved"
        while outcome == "improved":
            if core.is_pooled and not self._pooled:
                core = Formulation(core.problem, self._record.clock, pooled=False)
            outcome = self._step("full", core, core.model, clock)
        if outcome == "none better":
            self._record.rule_out_from(0)

    def repack(self, problem: Problem, aisles: Flags, clock: Clock) -> StepOutcome:
        """Look for better orders in exactly these aisles."""
        part = restricted(problem, aisles)
        record = self._record
        if not can_start(part) or pack_exactly(part, record, clock, briefly=True):
            return "none better"
        if seconds_to_formulate(part) >= clock.left:
            return "unfinished"
        formulation = Formulation(part, record.clock, self._pooled)
        outcome = self._step("local", formulation, formulation.model, clock, len(part.aisle_ids))
        return "none better" if self.doubted and pack_exactly(part, record, clock) else outcome

    def _step(
        self,
        kind: Literal["local", "full"],
        formulation: Formulation,
        model: Model,
        clock: Clock,
        size: int | None = None,
    ) -> StepOutcome:
        record, began = self._record, clock.elapsed
        best = record.best
        sizes = record.open_sizes().tolist()
        if not sizes:
            return "none better"
        self.doubted = len(model.row) > _MOST_ENTRIES
        if self.doubted or not clock.left:
            return "unfinished"
        program = program_for(formulation, model, best, (size or sizes[0], size or sizes[-1]))
        answer = self._cbc.solve(program, clock)
        ratio = best.ratio if best else 0
        wave = formulation.wave(model, answer.values) if answer.values else None
        promised = answer.values and program.cost_of(answer.values) < cutoff_for(model, best)

        outcome: StepOutcome = "unfinished"
        if wave and wave.ratio > ratio:
            record.offer(wave, "dinkelbach")
            outcome = "improved"
        elif answer.status != "solved":
            outcome = answer.status
        elif promised and formulation.is_pooled:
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
