"""Reading large tables as requests, against the csv module or openpyxl reading the same file."""

import csv
import os
import random
import tempfile
from functools import partial
from itertools import islice
from pathlib import Path

import openpyxl

from benchmarks.common import heading, row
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


def cpu_seconds(work, runs=3):
    """Take the best of some runs. All threads count, and so does the process for a workbook."""
    times = []
    for _ in range(runs):
        before = sum(os.times()[:4])
        work()
        times.append(sum(os.times()[:4]) - before)
    return min(times)


def plain_rows(paths):
    for path in paths:
        with path.open(newline="") as file:
            list(csv.reader(file))


def export_line(rng, n):
    due = f"2031-03-04 {8 + n // 4 % 9:02}:00"
    return (
        f"SO-{n // 4}",
        due,
        f"K{rng.randrange(50_000)}",
        f"{rng.randint(2, 6)}.00",
        n % 3,
        "4.50",
    )


def export_row(rng, n):
    sku, code = f"K{n % 250_000}", f"WH/Stock/{rng.choice('ABC')}-{rng.randint(1, 24):02}-{n % 4}"
    expires = f"2041-{rng.randint(1, 12):02}-28"
    return code, sku, f"Goods {sku}", f"L{n}", expires, f"{rng.randint(1, 99)}.00", 0, "Available"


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
        lines = write(
            folder / "lines.csv", "Order Due_Date Item Ordered Delivered Price", export_line, 80_000
        )
        on_hand = write(
            folder / "on-hand.csv",
            "Location Item Description Lot Expiry On_Hand Reserved Status",
            export_row,
            ROWS - 80_000,
        )
        wave = {"stock": stock, "min_units": 1, "max_units": 900}
        site = {"site": ROOT / "examples/site.toml", "stock": on_hand}
        read_request("stackup", ROOT / "examples/bins.csv")  # The libraries are loaded first.
        for label, kind, paths, options in (
            ("plan, a WMS's exports", "plan", [lines, on_hand], site),
            ("plan, all of it ordered", "plan", [orders, stock], carts | wave),
            ("batch", "batch", [picks], carts),
            ("stackup", "stackup", [bins], {"capacity": 9, "places": 9}),
        ):
            took = cpu_seconds(partial(read_request, kind, paths[0], **options))
            plain = cpu_seconds(partial(plain_rows, paths))
            row(label, f"{took:.1f}", f"{took / plain:.2f}×")
        book = as_workbook(picks, ROWS // 2)
        took = cpu_seconds(partial(read_request, "batch", book, **carts), runs=1)
        plain = cpu_seconds(partial(plain_cells, book), runs=1)
        row("batch, half as a workbook", f"{took:.1f}", f"{took / plain:.2f}×")
