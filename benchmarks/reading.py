"""Reading large tables as requests, against the csv module or openpyxl reading the same file."""

import csv
import random
import tempfile
from itertools import islice
from pathlib import Path

import openpyxl

from benchmarks.common import heading, row, seconds
from pickline.formats import read_request
from tests.support.data import ROOT

ROWS = 1_000_000


def write(path, header, make_row, count):
    rng = random.Random(0)
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(), *(make_row(rng, n) for n in range(count))])
    return path


def spot(rng):
    return f"A{rng.randint(1, 6):02}", rng.randint(1, 40)


def plain_rows(paths):
    for path in paths:
        with path.open(newline="") as file:
            list(csv.reader(file))


def as_workbook(path, count):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    with path.open(newline="") as file:
        for cells in islice(csv.reader(file), 1 + count):
            sheet.append([int(cell) if cell.isdigit() else cell for cell in cells])
    book.save(target := path.with_suffix(".xlsx"))
    return target


def plain_cells(path):
    list(openpyxl.load_workbook(path, read_only=True).active.values)


if __name__ == "__main__":
    heading("Table", "Seconds", "Times the plain reader")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        layout = ROOT / "examples/layout.toml"
        picks = write(
            folder / "picks.csv",
            "order sku aisle y quantity",
            lambda rng, n: (n // 4, f"K{rng.randrange(50_000)}", *spot(rng), 2),
            ROWS,
        )
        orders = write(
            folder / "orders.csv",
            "order sku quantity",
            lambda rng, n: (n // 4, f"K{rng.randrange(50_000)}", 2),
            ROWS // 2,
        )
        stock = write(
            folder / "stock.csv",
            "sku aisle y quantity",
            lambda rng, n: (f"K{n % 50_000}", *spot(rng), rng.randint(1, 99)),
            ROWS // 2,
        )
        bins = write(folder / "bins.csv", "bin pallet", lambda _, n: (f"T{n}", f"P{n // 5}"), ROWS)
        carts = {"layout": layout, "capacity": 100, "time_limit": 60}
        for kind, paths, options in (
            ("batch", [picks], carts),
            ("plan", [orders, stock], carts | {"stock": stock, "min_units": 1, "max_units": 900}),
            ("stackup", [bins], {"capacity": 9, "places": 9}),
        ):
            took = seconds(lambda k=kind, p=paths, o=options: read_request(k, p[0], **o))
            row(kind, f"{took:.1f}", f"{took / seconds(lambda p=paths: plain_rows(p)):.1f}×")
        book = as_workbook(picks, ROWS // 2)
        took = seconds(lambda: read_request("batch", book, **carts))
        row(
            "batch, half as a workbook",
            f"{took:.1f}",
            f"{took / seconds(lambda: plain_cells(book)):.2f}×",
        )
