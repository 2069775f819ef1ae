"""Small exports, written as text with `/` between the rows, and what pickline reads from them."""

import re
import shlex

import pytest

from pickline.formats import read_with_notes
from pickline.formats.reading.notes import Unanswered
from pickline_models import Site

SITE = Site(
    layout={
        "aisles": {"A": 0, "B": 4, "C": 8},
        "cross_aisles": [0, 20],
        "locations": {"pattern": "{aisle}-{bay}"},
    },
    depot={"aisle": "A", "y": 0},
)
ORDERS = "order,sku,quantity / O1,CUP,4"
STOCK = "sku,location,quantity / CUP,A-05,50 / LID,B-08,50"


def written(folder, name, text):
    """Bytes are written as they are."""
    path = folder / f"{name}.csv"
    path.write_bytes(text if isinstance(text, bytes) else f"{text}\n".replace(" / ", "\n").encode())
    return path


def read(folder, orders=ORDERS, stock=STOCK, kind="plan", items=None, **options):
    if kind in ("plan", "wave"):
        options["stock"] = written(folder, "stock", stock)
    if items:
        options["items"] = written(folder, "items", items)
    return read_with_notes(kind, written(folder, "orders", orders), **{"site": SITE} | options)


def asked(*tables, **options):
    """The questions for which the tables are refused."""
    with pytest.raises(Unanswered) as refusal:
        read(*tables, **options)
    return [question for table in refusal.value.readings for question in table.questions]


def lines(request):
    return [(line.order, line.sku, line.quantity) for line in request.orders]


def held(request, sku="CUP"):
    return [
        (row.location, row.quantity) for row in request.stock if row.sku == sku and row.quantity
    ]


def typed(text):
    """Options as they are typed, as arguments."""
    words, options = shlex.split(text), {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        if name := {"--column": "columns", "--where": "where", "--ignore": "ignore"}.get(flag):
            options.setdefault(name, []).append(value)
        else:
            options[flag[2:].replace("-", "_")] = value
    return options


def first_cure(error):
    """The first options that a refusal offers."""
    return typed(re.search(r"(?:with|use) (--.*?)(?:,? or |$)", str(error), re.MULTILINE)[1])
