"""A table under its rules: its rows, and those of them that are left out."""

from collections import deque
from collections.abc import Collection
from itertools import repeat, takewhile
from typing import Any, TypeVar

import numpy as np

from pickline.formats.reading.applying import kept_rows
from pickline.formats.reading.cells import Fault, matches, text_of
from pickline.formats.reading.columns import Column, Indexes, Mask
from pickline.formats.reading.fields import WHOSE
from pickline.formats.reading.notes import some_of
from pickline.formats.reading.rules import LEAVE_OUT
from pickline.formats.reading.table import Table
from pickline_models import limits

_T = TypeVar("_T")
UNORDERED = Fault("stock that nobody ordered", "nobody ordered it", is_loss=False)
TOTAL = Fault("a total", "it is a total", is_loss=False)
FILTERED = Fault("filtered out", "it is filtered out", is_loss=False)
HIDDEN = Fault(FILTERED.cause, "it is hidden", is_loss=False)


class Rows:
    def __init__(self, table: Table, skus: Collection[str] | None = None) -> None:
        """Of a large table, only the rows that may be about one of `skus` are looked at."""
        self.table, self.rules, self.sheet = table, table.rules, table.sheet
        self.dropped: list[tuple[Indexes, Fault]] = []
        """These rows go by their numbers, and are no longer in the sheet."""
        self.manners: dict[str, str] = {}
        """The write-up adds these to the fields' columns."""
        self._keep_data(skus)
        self.relevant: Mask = np.ones(len(self), bool)
        """These rows could bear on the answer."""
        self.skus: Column[Any] = Column.same(None, len(self))
        self._faults: list[Fault | None] = [None]
        self._fault_of = np.zeros(len(self), np.int64)
        judged = (
            at for at in self.rules.deciding if at in self.rules.values or at in self.rules.statuses
        )
        self._verdicts = {at: self.sheet[at].map(self.rules.judge(at)) for at in judged}

    def __len__(self) -> int:
        return len(self.sheet)

    @property
    def in_use(self) -> Mask:
        mask: Mask = self._fault_of == 0
        return mask

    def faults(self) -> Column[Fault | None]:
        """Give each row the first fault that was found in it."""
        return Column.of_array(self._fault_of).map(self._faults.__getitem__)

    def leave_out(self, values: Column[Any], among: Mask | bool = True) -> None:
        """Leave out the rows whose value is a fault."""
        if Fault in set(map(type, values.values)):
            rows = values.where(lambda value: isinstance(value, Fault)) & self.in_use & among
            faults = values.take(rows)
            self._fault_of[rows] = faults.codes + len(self._faults)
            self._faults += faults.values

    def leave_out_for(self, fault: Fault, rows: Mask) -> None:
        self.leave_out(Column.same(fault, len(self)), rows)

    def leave_out_by_value(self, verdict: str, cause: str, among: Mask | bool = True) -> None:
        for at, verdicts in self._verdicts.items():
            rows = verdicts.where(lambda given: given == verdict) & among
            if rows.any():
                faults = self.sheet.read(
                    at, lambda cell: Fault(cause, f"it is {text_of(cell)!r:.60}", is_loss=False)
                )
                self.leave_out(faults, rows)

    def ask_about_values(self, matters: Mask, are_goods: Mask | bool = False) -> None:
        """Ask about the values that have no verdict, in the rows that matter."""
        table = self.table
        for at, verdicts in self._verdicts.items():
            rows = verdicts.where(lambda verdict: verdict is None) & matters
            if self.rules.statuses.get(at) in ("line_type", "ships"):
                rows &= ~np.asarray(are_goods)
            if rows.any():
                shown, values = table.counted(at, self.sheet[at].take(rows))
                text = (
                    f"{self.sheet.label(at)!r} has {shown}, which is not known. Which rows count?"
                )
                others = {self.sheet.name_of(at): ["VALUE"]}
                choices = [table.keeping(at), table.choice("", is_example=True, where_not=others)]
                choices.append(table.ignoring(at, "All do, as this column has no bearing"))
                table.ask("unknown_value", at, text, choices, values)

    def objects(self, model: type[_T], rows: Any, columns: dict[str, Column[Any]]) -> list[_T]:
        """Make a request's dataclasses of some rows. Their values have been checked by columns."""
        leading = list(takewhile(columns.__contains__, getattr(model, "__match_args__", ())))
        made = list(map(model, *(columns[name].tolist(rows) for name in leading)))
        for name, column in columns.items():
            if name not in leading and column.values.count(None) < len(column.values):
                # The loop stays in C, as it may run over millions of rows.
                deque(map(setattr, made, repeat(name), column.tolist(rows)), maxlen=0)
        return made

    def entries(self, rows: Mask, columns: dict[str, Column[Any]]) -> list[dict[str, Any]]:
        """Give some rows' values by field, without those that they lack."""
        entries = zip(*(column.tolist(rows) for column in columns.values()), strict=True)
        pairs = (zip(columns, entry, strict=True) for entry in entries)
        return [{field: value for field, value in some if value is not None} for some in pairs]

    def _keep_data(self, skus: Collection[str] | None) -> None:
        table, rules = self.table, self.rules
        if sign := kept_rows.cut_off(table):
            table.faults.append(
                f"row {self.sheet.row_numbers[-1]}: the file seems to be cut off, as {sign}; "
                "export it again or, if it is whole, complete that row and end it with a line break"
            )
        self._ask_about_hidden_rows()
        self.sheet = self.sheet.take(~kept_rows.repeated_headers(self.sheet))
        if skus is not None and len(self) >= limits.TRIMMED_FROM:
            self._drop(~self.sheet.may_name(rules.of("sku")[0], skus), UNORDERED)
        self._drop(kept_rows.totals(self.sheet, rules), TOTAL)
        self.sheet, is_named_once = kept_rows.filled_down(self.sheet, rules)
        if is_named_once:
            self.manners["order"] = self.manners["pick_list"] = ", from an order's first line"
        if rules.marks.get("hidden_rows") == "skip":
            self._drop(self.sheet.are_numbered(self.sheet.hidden or ()), HIDDEN)
        # Another warehouse's rows are no part of the job, also where a saved reading says so.
        for at in {*rules.filters, *rules.values.keys() & rules.of(*WHOSE)}:
            self._filter_by(at)

    def _filter_by(self, at: int) -> None:
        """The cells of a broken row may be in other columns, so it stays, and is named."""
        sheet, wanted, verdict_of = self.sheet, self.rules.filters.get(at), self.rules.judge(at)
        keeps = wanted.keeps if wanted else lambda cell: verdict_of(cell) != LEAVE_OUT
        fault = FILTERED._replace(header=sheet.label(at))
        self._drop(~(sheet[at].where(keeps) | sheet.are_numbered(sheet.faults)), fault)
        for value in wanted.leave_out if wanted else ():
            if not any(matches(cell, value) for cell in self.table.sheet[at].values):
                text = f"no row has {value!r:.60} in {sheet.label(at)!r}, so that leaves out none"
                self.table.warn(text, is_notice=True)
        cells = [] if len(self) else self.table.sheet[at].values
        if cells and wanted and wanted.keep and not any(map(keeps, cells)):
            self.table.faults.append(
                f"keeping only {some_of(wanted.keep)} leaves no row; "
                f"{sheet.label(at)!r} has {some_of(list(map(text_of, cells)))}"
            )

    def _drop(self, rows: Mask, fault: Fault) -> None:
        if rows.any():
            self.dropped.append((self.sheet.row_numbers[rows], fault))
            self.sheet = self.sheet.take(~rows)

    def _ask_about_hidden_rows(self) -> None:
        table, sheet = self.table, self.sheet
        if sheet.hidden is None:
            table.warn("hidden rows cannot be told in xlsb, and are read like the others")
        hidden = sheet.row_numbers[sheet.are_numbered(sheet.hidden or ())]
        if len(hidden) and "hidden_rows" not in self.rules.marks:
            text = (
                f"Rows are hidden or filtered: {len(hidden):,} of {len(sheet):,}, from row "
                f"{hidden[0]} on. Do they count?"
            )
            choices = [
                table.choice("Leave them out", hidden_rows="skip"),
                table.choice("Read them like the others", hidden_rows="read"),
            ]
            table.ask("hidden_rows", None, text, choices)
