"""A solver's failure, or a result that fails its check, fails that job alone."""

from tests.support.work import route_to

FAULTY_WORKER = """
import pickline.cli, pickline.routing as routing
sound = routing.solve
def faulty(request, monitor=None):
    result = sound(request, monitor)
    if result.distance in (8, 10):
        return result.model_copy(update={"distance": 1 / (result.distance - 10)})
    return result
routing.solve = faulty
pickline.cli.main()
"""


def test_a_solver_that_raises_or_lies_fails_that_job_alone(empty):
    empty.start("up", "-Q", "route", program=("-c", FAULTY_WORKER))
    lied, raised, sound = empty.client.wait_many(
        empty.client.submit_many("route", map(route_to, (1, 2, 3))), 60
    )
    assert "failed its check" in lied.error and lied.result is None
    assert "ZeroDivisionError" in raised.error
    assert sound.result.distance == 12
