"""Each rule of the checks refuses a result that breaks it, by name."""

import ast
import re
import traceback
from pathlib import Path

import pytest

from pickline import checks
from pickline.errors import WrongResult
from tests.checks import cases_of_jobs as jobs
from tests.checks import cases_of_plans as plans
from tests.checks import cases_of_zones as zones

CASES = [
    *jobs.ROUTES,
    *jobs.WAVES,
    *jobs.STACKUPS,
    *jobs.BATCHES,
    *plans.WAVES,
    *plans.CARTS,
    *plans.SCHEDULES,
    *plans.STOCK,
    *plans.LEFT_OVER,
    *plans.BINS,
    *zones.ZONES,
]


def refusing_site(case):
    """The file and the line of the `require` that refuses it."""
    with pytest.raises(WrongResult, match=re.escape(case.rule)) as refusal:
        case.check()
    *_, caller, _ = traceback.extract_tb(refusal.tb)
    return Path(caller.filename).name, caller.lineno


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.kind}: {case.rule}")
def test_a_result_is_sound_until_it_breaks_the_rule(case):
    case._replace(spoil={}, stricter={}).check()
    assert refusing_site(case)


def test_every_rule_has_refused_a_result():
    sites = {
        (file.name, node.lineno)
        for file in Path(checks.__file__).parent.glob("*.py")
        for node in ast.walk(ast.parse(file.read_text()))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "require"
    }
    assert set(map(refusing_site, CASES)) == sites
