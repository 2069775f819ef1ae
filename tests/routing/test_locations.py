import pytest

from pickline.errors import BadInput
from pickline.kinds import KINDS
from pickline_models import Pick

ROUTE = KINDS["route"]
GRID = {"aisles": {"A": 0, "B": 4, "7": 8}, "cross_aisles": [0, 30]}
TABLE = {"A-03-2": {"aisle": "A", "y": 4.5}, "B-01-1": {"x": 5, "y": 31}}


def request_for(locations, *codes, **fields):
    picks = [{"id": number, "location": code} for number, code in enumerate(codes)]
    floor = {"layout": GRID | {"locations": locations}, "depot": {"aisle": "A", "y": 0}}
    return ROUTE.parse(floor | {"picks": picks} | fields)


@pytest.mark.parametrize(
    ("locations", "code", "spot"),
    [
        ({"pattern": "{aisle}-{bay}-{level}"}, "B-06-13", ("B", 6)),
        ({"pattern": "{aisle:2}{bay:2}{level}"}, "07112", ("7", 11)),
        ({"pattern": "{zone}/{aisle}{bay}"}, "COLD/B12", ("B", 12)),
        (
            {"pattern": "{aisle}.{bay}", "first_bay_y": 2, "bay_length": 1.5, "bays_per_step": 2},
            "A.6",
            ("A", 5),
        ),
        ({"pattern": "{rack}-{bay}", "racks": {"L": "B", "R": "B"}}, "R-3", ("B", 3)),
        ({"table": TABLE}, "A-03-2", ("A", 4.5)),
        ({"table": TABLE}, "B-01-1", ("B", 30)),
    ],
)
def test_a_code_gives_its_spot(locations, code, spot):
    (pick,) = request_for(locations, code).picks
    assert (pick.aisle, pick.y) == spot


@pytest.mark.parametrize(
    ("locations", "code", "message"),
    [
        ({"table": TABLE}, "a-3-2", "picks.0: the location 'a-3-2' is not known; .* 'A-03-2'"),
        ({"pattern": "{aisle}-{bay}"}, "b-4", "is in aisle 'b', .* nearest known are 'B-4'"),
        ({"pattern": "{aisle}-{bay}"}, "B-31", "'B-31' is at y = 31, but the aisles run from 0"),
        ({"pattern": "{aisle}-{bay}"}, "DOCK", "'DOCK' does not fit the pattern"),
        ({"pattern": "{bay}"}, "1", "pattern: expected one {aisle}"),
        (None, "A-1", "the layout has no locations"),
    ],
)
def test_an_unknown_code_is_refused_with_the_nearest_known(locations, code, message):
    with pytest.raises(BadInput, match=message):
        request_for(locations, code)


def test_picks_at_one_spot_are_in_the_order_of_their_codes():
    codes = ["B-5-10", "A-9-1", "B-5-2", "B-5-1"]
    request = request_for({"pattern": "{aisle}-{bay}-{level}"}, *codes, end={"location": "7-1-1"})
    assert [stop.location for stop in ROUTE.solve(request).stops] == [
        "A-9-1", "B-5-1", "B-5-2", "B-5-10",
    ]  # fmt: skip


def test_a_callers_pick_is_not_changed_by_looking_it_up():
    pick = Pick("p", location="A-03-2")
    assert request_for({"table": TABLE}, picks=[pick]).picks[0].y == 4.5
    assert pick == Pick("p", location="A-03-2")
