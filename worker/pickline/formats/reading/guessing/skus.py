"""Which column names the goods."""

from collections.abc import Collection
from typing import NamedTuple

from pickline.formats.reading.applying.skus import likeness, loose
from pickline.formats.reading.cells import is_number
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.headers import VAGUE_ROLES

VARIANTS = "size", "colour", "variant"


class _Pair(NamedTuple):
    here: list[int]
    there: list[int]
    share: float
    is_name: bool
    rank: int

    @property
    def merit(self) -> tuple[bool, int, float]:
        """The least is the best."""
        return self.is_name, self.rank, -self.share


def take_both(orders: Draft, stock: Draft) -> None:
    """Codes before names, and among codes those that are found in the stock."""
    ours, theirs = _options(orders), _options(stock)
    pairs = [_pair(orders, here, stock, there) for here in ours for there in theirs]
    if not any(pair.share for pair in pairs):
        _ask_by_values(orders, stock, theirs)
        _ask_by_values(stock, orders, ours)
    pairs = [pair for pair in pairs if pair.share and not pair.is_name] or pairs
    if not pairs:
        orders.set("sku", ours[0] if ours else [])
        stock.set("sku", theirs[0] if theirs else [])
        return
    most = max(pair.share for pair in pairs)
    best = min((pair for pair in pairs if 2 * pair.share >= most), key=lambda pair: pair.merit)
    for pair in (pair for pair in pairs if pair.merit == best.merit):
        for draft, one, other in ((orders, best.here, pair.here), (stock, best.there, pair.there)):
            if not draft.sheet.agree(one[0], other[0], as_labels=True):
                draft.remarks.ask_which("sku", [one[0], other[0]])
    orders.set("sku", best.here)
    stock.set("sku", best.there)


def take_known(draft: Draft, known: Collection[object]) -> None:
    """The column that has most of these skus."""
    wanted = set(map(loose, known))

    def found(columns: list[int]) -> int:
        return len(wanted.intersection(map(loose, set(draft.sheet.ids(columns)))))

    options = _options(draft)
    draft.set("sku", max(options, key=found) if len(options) > 1 else next(iter(options), []))


def take_for_picks(draft: Draft) -> None:
    """The sku, with any size or colour that tells its goods apart, and each pick's id."""
    sheet = draft.sheet

    def is_no_line_number(at: int) -> bool:
        """With no stock to compare with, those are told by their steps of ten."""
        cells = sheet.distinct(at)
        in_tens = all(is_number(cell) and str(cell).endswith("0") for cell in cells)
        return len(_options(draft)) == 1 or not in_tens or len(str(next(iter(cells), ""))) > 6

    sku = draft.take("sku", "sku", "sku_name", fits=is_no_line_number)
    _take_id(draft, sku)
    labels = sheet.labels(sku)
    for at in (at for role in VARIANTS if sku for at in draft.candidates(role, sheet.is_filled)):
        if len(set(zip(labels, sheet[at], strict=True))) > len(set(labels)):
            draft.rules.columns["sku"] = [*draft.rules.of("sku"), at]


def _take_id(draft: Draft, sku: list[int]) -> None:
    """A pick's own id, or else its sku, or else its location."""
    ids = list(filter(draft.sheet.is_filled, draft.with_role("id")))
    own = [at for at in draft.candidates("id") if at in ids and draft.roles["id"][at] < 2]
    has_code_alone = draft.rules.of("location") and not draft.rules.of("aisle")
    others = (
        columns
        for columns in (sku, draft.rules.of("location"))
        if columns and (columns[0] in ids or draft.named("sku") or has_code_alone)
    )
    draft.set("id", own[:1] or next(others, []))


def _options(draft: Draft) -> list[list[int]]:
    if (named := draft.rules.columns.get("sku")) is not None:
        return [named] if named else []
    return [[at] for role in ("sku", "sku_name") for at in draft.candidates(role)]


def _keys(draft: Draft, at: int) -> set[str]:
    return set(map(likeness, draft.sheet.distinct(at)))


def _pair(orders: Draft, here: list[int], stock: Draft, there: list[int]) -> _Pair:
    ranks = [
        draft.roles.get("sku", {}).get(columns[0], 0 if draft.named("sku") else None)
        for draft, columns in ((orders, here), (stock, there))
    ]
    wanted = orders.sheet.distinct(here[0])
    held = stock.sheet.distinct(there[0])
    share = sum(cell in held for cell in wanted) / max(1, len(wanted))
    if share < 0.5:
        keys = _keys(orders, here[0])
        share = len(keys & _keys(stock, there[0])) / max(1, len(keys))
    return _Pair(here, there, share, None in ranks, sum(rank or 0 for rank in ranks))


def _ask_by_values(draft: Draft, other: Draft, theirs: list[list[int]]) -> None:
    """Where no likely column matches the other table's, some other one may."""
    if draft.named("sku") is not None or not theirs:
        return
    there, remarks = _keys(other, theirs[0][0]), draft.remarks
    with_other_role = draft.with_role(*(draft.roles.keys() - {"maybe_order", *VAGUE_ROLES}))
    for at in draft.free():
        here = set() if at in with_other_role else _keys(draft, at)
        if 2 * len(here & there) >= min(len(here), len(there)) > 0:
            remarks.reading.choices.setdefault("sku", []).append(draft.sheet.headers[at])
            remarks.refuse(
                f"the skus of {other.remarks.reading.source} stand in {draft.sheet.headers[at]!r}; "
                f"settle it with {remarks.naming('sku', at)}"
            )
