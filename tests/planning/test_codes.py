"""Reasons, notes and questions come with a code and their facts."""

from pickline_models import Reason
from pickline_models.reasons import Why
from tests.checks.cases_of_plans import EARLY, LATE, PLAN, UNREACHED, A, B
from tests.support.data import ROOT
from tests.support.work import solved


def test_an_order_that_is_left_over_has_a_code_and_facts_beside_its_sentence():
    stock = [EARLY | {"expires": "2034-01-01"}, LATE]
    orders = [A, B | {"quantity": 10}]
    result = solved("plan", PLAN | {"stock": stock, "orders": orders, "set_aside": {"c": "row 7"}})
    assert result.why_left_over == {
        "b": Reason("not_enough_stock", {"sku": "s", "units": 10, "held": 9, "expired": 4}),
        "c": Reason("set_aside", {"fault": "row 7"}),
    }
    assert result.left_over == {
        "b": "not enough stock: it wants 10 of s, and open aisles hold 9; 4 more have expired",
        "c": "row 7",
    }


def test_a_note_and_the_lack_of_a_wave_have_codes():
    result = solved("plan", UNREACHED | {"min_units": 3})
    assert result.wave.why == Reason("below_min_units", {"units": 2, "min_units": 3})
    (note,) = result.coded_notes
    assert (note.code, note.facts) == ("stock_out_of_reach", {"skus": ["t"]})
    assert result.notes == [note.text]


def test_the_manual_lists_every_reason():
    manual = (ROOT / "docs/jobs.md").read_text()
    assert [why for why in Why if f"`{why}`" not in manual] == []
