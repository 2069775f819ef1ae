"""The CBC process: answers programs from the socket on standard input until that closes."""

import os
import threading
import time
from multiprocessing.connection import Connection
from queue import SimpleQueue

import mip

from pickline.milp.program import Answer, Program

_Question = tuple[Program, float, int]


def _answer(program: Program, seconds: float, seed: int) -> Answer:
    deadline = time.monotonic() + seconds
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    model.threads = 1
    model.seed = seed % 2**31
    model.max_mip_gap = 0
    variables = [
        model.add_var(ub=upper, obj=cost, var_type=mip.INTEGER if whole else mip.CONTINUOUS)
        for cost, upper, whole in zip(program.costs, program.uppers, program.whole, strict=True)
    ]
    for row in program.rows:
        chosen = [variables[index] for index in row.variables]
        model.add_constr(mip.LinExpr(chosen, row.coefficients, -row.limit, row.sense))
    if program.cutoff is not None:
        model.cutoff = program.cutoff
    allowed = deadline - time.monotonic()
    if allowed <= 0:
        return Answer("unfinished")
    status = model.optimize(max_seconds=allowed)
    values = [variable.x for variable in variables] if model.num_solutions else None
    # An LP that is cut short by the limit can be reported as infeasible, so only a verdict that
    # comes well before the limit counts. For the same reason CBC's bounds are never read.
    in_time = deadline - time.monotonic() > 0.05 * allowed
    proved = status in (mip.OptimizationStatus.OPTIMAL, mip.OptimizationStatus.INFEASIBLE)
    return Answer("solved" if proved and in_time else "unfinished", values)


def _listen(parent: Connection, questions: SimpleQueue[_Question]) -> None:
    """However the parent ends, its socket closes, and that ends this process even mid-solve."""
    try:
        while True:
            questions.put(parent.recv())
    finally:
        os._exit(0)


def main() -> None:
    parent = Connection(0)
    questions = SimpleQueue[_Question]()
    threading.Thread(target=_listen, args=(parent, questions), daemon=True).start()
    _answer(Program(costs=[1], uppers=[1], whole=[True]), 60, 0)
    parent.send("ready")
    while True:
        parent.send(_answer(*questions.get()))


if __name__ == "__main__":
    main()
