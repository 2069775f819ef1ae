"""Which column gives a weight or a volume, and whether that is for one unit or for the line."""

from collections import Counter
from collections.abc import Collection, Sequence
from math import isclose

from pickline.formats.reading.applying.quantities import quantities_in
from pickline.formats.reading.applying.rows import counts_in, sizes_in
from pickline.formats.reading.guessing.draft import Draft
from pickline.formats.reading.guessing.marks import take_marks
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.words import plain


def roles(measure: str) -> list[str]:
    """For a unit, plain, for a line, and those that systems use for either."""
    return [f"unit_{measure}", measure, f"line_{measure}", f"some_{measure}"]


def take_measure(draft: Draft, measure: str, ordered: Collection[object]) -> None:
    """Its doubts refuse the table only if a limit rests on it."""
    if measure not in draft.table.fields:
        return
    if draft.is_open(measure) and not draft.named(f"line_{measure}"):
        _guess(draft, measure, ordered)
    sheet, remarks = draft.sheet, draft.remarks
    for at in draft.candidates(f"{measure}_unit")[:1]:
        if len(sheet.distinct(at)) > 1 and draft.rules.of(measure, f"line_{measure}"):
            remarks.refuse(
                f"{sheet.headers[at]!r} has {some_of(list(sheet.distinct(at)))}; give each "
                f"{measure} in one unit, in a table for --items, and pass this one over with "
                f"{remarks.option('column', measure, '')}",
                if_relied_on=measure,
            )


def _guess(draft: Draft, measure: str, ordered: Collection[object]) -> None:
    sheet, remarks = draft.sheet, draft.remarks

    def fits(at: int) -> bool:
        """In picks, a weight changes what the capacity counts, so only a plain one is taken."""
        name = plain(sheet.headers[at].partition("(")[0].partition("[")[0])
        is_plain = draft.table.name != "picks" or name in ("weight", "unitweight")
        return is_plain and sheet.is_numeric(at)

    role = next((role for role in roles(measure) if draft.candidates(role, fits)), None)
    if role is None:
        others = [at for role in roles(measure) for at in draft.candidates(role, sheet.is_numeric)]
        for other in others[:1]:
            remarks.warn(
                f"the capacity counts units; to count {sheet.headers[other]!r} instead, use "
                f"{remarks.naming(measure, other)} or {remarks.naming(f'line_{measure}', other)}"
            )
        return
    at = draft.best(role, measure, fits, is_optional=True)
    assert at is not None
    draft.set(measure, [at])
    if role == f"unit_{measure}" or draft.table.name == "items":
        return
    take_marks(draft)
    whole = _whole(draft)
    amounts = _amounts(draft, whole)
    is_total = role == f"line_{measure}" or _shows_totals(draft, at, amounts, ordered)
    if is_total:
        draft.rules.columns[f"line_{measure}"] = draft.rules.columns.pop(measure)
        draft.set(
            "whole", [one for one in whole if draft.rules.of("quantity", "less", "done") != [one]]
        )
    has_many = any(isinstance(amount, float) and amount > 1 for amount in amounts)
    if is_total is None and has_many and role == f"some_{measure}":
        remarks.refuse(
            f"{sheet.headers[at]!r} could be for one unit or for the line; settle it with "
            f"{remarks.naming(measure, at)} or {remarks.naming(f'line_{measure}', at)}",
            if_relied_on=measure,
        )


def _whole(draft: Draft) -> list[int]:
    """The column of the units that a line's totals are for: all that are ordered, or on hand."""
    if draft.rules.of("whole") or draft.named("quantity") is not None:
        return draft.rules.of("whole")
    if draft.rules.of("packs"):
        return []
    is_multiplied = draft.rules.of("factor", "per", "pack_size")
    for role in ("base",) if is_multiplied else ("base", "ordered", "on_hand"):
        if found := list(filter(draft.sheet.is_numeric, draft.with_role(role))):
            return [min(found, key=draft.roles[role].__getitem__)]
    return []


def _amounts(draft: Draft, whole: list[int]) -> Sequence[object]:
    if whole:
        return counts_in(draft.sheet, draft.rules, whole[0])
    if draft.rules.of("quantity"):
        return quantities_in(draft.sheet, draft.rules).amounts
    return [1.0] * len(draft.sheet)


def _shows_totals(
    draft: Draft, at: int, amounts: Sequence[object], ordered: Collection[object]
) -> bool | None:
    """By the skus that come in two quantities. Those that are ordered count first."""
    skus = draft.sheet.labels(draft.rules.of("sku"))
    first: dict[object, tuple[float, float]] = {}
    shown: set[tuple[object, bool]] = set()
    for sku, amount, size in zip(
        skus, amounts, sizes_in(draft.sheet, draft.rules, at), strict=True
    ):
        if sku and isinstance(amount, float) and isinstance(size, float) and size * amount > 0:
            other_amount, other_size = first.setdefault(sku, (amount, size))
            if other_amount != amount and isclose(size, other_size):
                shown.add((sku, False))
            elif other_amount != amount and isclose(
                size / amount, other_size / other_amount, rel_tol=0.01
            ):
                shown.add((sku, True))
    for voters in ([one for one in shown if one[0] in ordered], shown):
        votes = Counter(is_total for _, is_total in voters)
        if votes[True] != votes[False]:
            return votes[True] > votes[False]
    return None
