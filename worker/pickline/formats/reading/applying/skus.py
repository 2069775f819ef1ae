"""One table's skus as another writes them."""

import re
from collections.abc import Collection

from pickline.formats.reading.applying.rows import Rows
from pickline.formats.reading.cells import Cell, as_id, with_plain_spaces
from pickline.formats.reading.sheet import Ids

_CODE_AND_NAME = re.compile(r"\[([^\]]+)\] ")


def loose(cell: Cell) -> str:
    """What stays of a sku however a system writes it."""
    name = as_id(cell)
    text = with_plain_spaces(name) if isinstance(name, str) else ""
    code = _CODE_AND_NAME.match(text)
    return re.sub(r"[.,]0(?=/|$)", "", code[1] if code else text)


def likeness(cell: Cell) -> str:
    """The same for skus that may be meant as one, though they do not count as one."""
    return loose(cell).lstrip("0").casefold()


def aligned(rows: Rows, wanted: Collection[str]) -> Ids:
    """As the orders write them: `[N1] Nut` is `N1`, and size `9.0` is `9`."""
    columns = rows.rules.of("sku")
    skus = rows.sheet.ids(columns)
    held = {sku for sku in set(skus) if isinstance(sku, str)}
    if not (missing := {loose(sku): sku for sku in wanted if sku not in held}):
        return skus
    same = {
        sku: missing[key]
        for sku in held
        if sku not in wanted
        and (key := loose(sku)) in missing
        and (len(columns) > 1 or not sku.startswith("[") or not missing[key].startswith("["))
    }
    alike = {likeness(sku): sku for sku in missing.values()}
    for sku in sorted(held - same.keys()):
        if (key := likeness(sku)) in alike and sku not in wanted:
            rows.remarks.warn(f"the ordered sku {alike[key]!r} is not here, but {sku!r} is")
            break
    return [same.get(sku, sku) if isinstance(sku, str) else sku for sku in skus] if same else skus
