"""One table's skus as another writes them."""

import re
from collections.abc import Collection
from functools import partial

from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Cell, Fault, as_id, text_of, with_plain_spaces
from pickline.formats.reading.columns import zipped
from pickline.formats.reading.notes import Choice, some_of
from pickline.formats.reading.sheet import Ids

VARIANTS = "size", "colour", "variant"

_CODE_AND_NAME = re.compile(r"\[([^\]]+)\] [^/]*(.*)", re.DOTALL)


def _loose(cell: Cell, is_joined: bool = False) -> str:
    """Give what stays of a sku however a system writes it. What is joined to it stays too."""
    name = as_id(cell)
    text = with_plain_spaces(name) if isinstance(name, str) else ""
    if code := _CODE_AND_NAME.match(text):
        text = code[1] + code[2] if is_joined else code[1]
    return re.sub(r"[.,]0(?=/|$)", "", text)


def aligned(rows: Rows, wanted: Collection[str]) -> Ids:
    """Read the skus as the orders write them: `[N1] Nut` is `N1`, and size `9.0` is `9`."""
    columns = rows.rules.of("sku")
    skus = rows.sheet.ids(columns)
    loose = partial(_loose, is_joined=len(columns) > 1)
    held = {sku for sku in skus.values if isinstance(sku, str)}
    if not (missing := {loose(sku): sku for sku in wanted if sku not in held}):
        return skus
    same: dict[str | Fault, str] = {
        sku: missing[key]
        for sku in held
        if sku not in wanted
        and (key := loose(sku)) in missing
        and (len(columns) > 1 or not sku.startswith("[") or not missing[key].startswith("["))
    }
    alike = {key.lstrip("0").casefold(): sku for key, sku in missing.items()}
    for sku in sorted(held - same.keys()):
        if (key := loose(sku).lstrip("0").casefold()) in alike and sku not in wanted:
            rows.table.warn(f"the ordered sku {alike[key]!r} is not here, but {sku!r} is")
            break
    return skus.map(lambda sku: same.get(sku, sku)).merged() if same else skus


def ask_about_variants(*tables: Rows) -> None:
    """One sku with two sizes or colours is two kinds of goods. The first table's skus count."""
    wanted = {sku for rows in tables[:1] for sku in rows.skus.distinct(rows.in_use)}
    for role in VARIANTS:
        columns = [rows.table.variants[role] for rows in tables]
        seen: dict[tuple[object, int], set[str]] = {}
        for rows, of_rows in zip(tables, columns, strict=True):
            for turn, at in enumerate(of_rows):
                for sku, cell in zipped(rows.skus, rows.sheet[at]).distinct(rows.in_use):
                    if sku in wanted and cell is not None:
                        seen.setdefault((sku, turn), set()).add(_loose(cell).casefold())
        if key := next((key for key, values in seen.items() if len(values) > 1), None):
            sides = [
                (rows.table, of_rows[key[1]])
                for rows, of_rows in zip(tables, columns, strict=True)
                if key[1] < len(of_rows)
            ]
            joined = [one.naming("", "sku", *one.rules.of("sku"), at) for one, at in sides]
            choices = [
                Choice.both("No: join it to the sku", *joined),
                Choice.both("Yes", *(table.ignoring(at) for table, at in sides)),
            ]
            table, at = sides[-1]
            if len(sides) == 1:
                choices.insert(0, table.keeping(at, text_of(table.sheet.sample(at)[0])))
            text = f"The sku {key[0]!r} has the {role}s {some_of(sorted(seen[key]))}."
            table.ask("variants", at, f"{text} Are these the same goods?", choices)
