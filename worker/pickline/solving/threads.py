"""Run a solver's lanes side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait

from pickline.solving.monitor import Clock

_ATTEND_SECONDS = 0.1


def run_lanes(
    lanes: Sequence[Callable[[Clock], None]],
    clock: Clock,
    attend: Callable[[], None] = lambda: None,
) -> None:
    """Call `attend` now and then until all lanes end. An error or Ctrl-C stops them all."""
    with ThreadPoolExecutor(len(lanes)) as pool:
        running = {pool.submit(lane, clock) for lane in lanes}
        try:
            while running:
                done, running = wait(running, _ATTEND_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                attend()
        except BaseException:
            clock.monitor.stop.set()
            raise
