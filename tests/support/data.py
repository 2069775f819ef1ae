"""The public data sets, which are not part of this repository. See docs/benchmarks.md."""

import csv
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest

from pickline.formats import read_request

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("PICKLINE_DATA", ROOT.parent / "shared" / "data"))

needs_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public data sets are absent; set PICKLINE_DATA"
)


def rows(name):
    with (DATA / name).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def stackup_cases():
    return [json.loads(line) for line in (DATA / "stackup/cases.jsonl").read_text().splitlines()]


def footwear_floor():
    """An L: aisles along x join two corridors, and from the depot's aisle up a third."""
    text = (DATA / "footwear/Support_Points_Navigation.csv").read_text("utf-8-sig")
    found = re.findall(r"\(([-\d.]+), ([-\d.]+), [\d.]+\);(\w\w-\d\d)", text)
    at = {label: [float(x), float(y)] for x, y, label in found}
    walkways = {
        name: {"from": at[f"{name}-{first}"], "to": at[f"{name}-17"], "storage": False}
        for name, first in (("LC", "01"), ("CC", "01"), ("RC", "08"))
    }
    for number in (f"{n:02}" for n in range(1, 18)):
        right = at.get(f"RC-{number}", at[f"CC-{number}"])
        walkways[number] = {"from": at[f"LC-{number}"], "to": right}
    table = {
        row["originalLocation"]: {"x": float(row["x"]), "y": float(row["y"])}
        for row in rows("footwear/Storage_Location.csv")
    }
    depot = {"aisle": "CC", "y": at["CC-08"][1] - at["CC-01"][1]}
    return {"layout": {"walkways": walkways, "locations": {"table": table}}, "depot": depot}


def routing_instance(row):
    return read_request("route", DATA / "routing/instances" / row["file"])


def zalando_request(name):
    """Every zone is the same grid. Each row of stock is one unit."""
    with np.load(DATA / f"zones/{name}.npz") as file:
        columns = {field: file[field].tolist() for field in file}
    first, wanted = columns["first"], columns["wanted"]
    rows = zip(*(columns[field] for field in ("article", "zone", "aisle", "row")), strict=True)
    goal = len(wanted) // 5
    return {
        "layout": {"aisles": {str(x): x for x in range(-48, 50)}, "cross_aisles": [-50, 0, 50]},
        "depot": {"aisle": "0", "y": 0},
        "zones": {f"z{zone}": {} for zone in sorted(set(columns["zone"]))},
        "wall": {"slots": 50},
        "stock": [
            {"sku": f"a{article}", "zone": f"z{zone}", "aisle": str(x), "y": y, "quantity": 1}
            for article, zone, x, y in rows
        ],
        "orders": [
            {"order": f"o{order}", "sku": f"a{article}", "quantity": 1}
            for order in range(len(first) - 1)
            for article in wanted[first[order] : first[order + 1]]
        ],
        "items": {f"a{article}": {"volume": columns["volume"][article]} for article in set(wanted)},
        "max_volume": 1000,
        "objective": "distance",
        "min_units": goal,
        "max_units": goal + 5,
    }
