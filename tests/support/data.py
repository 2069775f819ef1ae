"""The public data sets, which are not part of this repository. See docs/benchmarks.md."""

import csv
import json
import os
from pathlib import Path

import pytest

from pickline.formats import read_request

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("PICKLINE_DATA", ROOT.parent / "shared" / "data"))

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public data sets are absent; set PICKLINE_DATA"
)


def rows(name):
    with (DATA / name).open() as file:
        return list(csv.DictReader(file))


def stackup_cases():
    return [json.loads(line) for line in (DATA / "stackup/cases.jsonl").read_text().splitlines()]


def routing_instance(row):
    return read_request("route", DATA / "routing/instances" / row["file"])
