"""Uploading a shift's exports, and confirming how they are read.

The browser keeps the files and the answers, and sends both again with each change.
"""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, Form, Response, UploadFile
from pydantic import Field, RootModel

from pickline.errors import BadInput
from pickline.formats.confirming import Answers, Confirming
from pickline.formats.reading.options import Options
from pickline.formats.reading.sources import Sources
from pickline.formats.shift_exports import export_sources, read_export
from pickline.formats.text import Faults
from pickline.shifts.client import Shift
from pickline.sites.applying import with_tables
from pickline.validation import parse, parse_json
from pickline.web.context import Context, Given
from pickline.web.pages.home import uploaded
from pickline.web.pages.rendering import page
from pickline_models.base import Model
from pickline_models.site import TableName, TableRules

router = APIRouter(prefix="/shifts/{name}/exports")
Text = Annotated[str, Form()]


class _Step(Model):
    """What a person has just done in the confirming step."""

    action: Literal["columns", "values", "pattern", "ignore", "mark", "show", "review", "confirm"]
    table: str = ""
    name: str = ""
    """Of a field, a column or a mark."""
    given: list[str] = Field(default_factory=list)


_Answers = RootModel[dict[TableName, TableRules]]


@router.get("")
def exports(context: Given, name: str) -> Response:
    return page("exports.html", shift=context.client.shift(name).status())


@router.post("")
def upload(
    context: Given,
    name: str,
    orders: UploadFile,
    stock: UploadFile | None = None,
    items: UploadFile | None = None,
    encoding: Text = "",
    answers: Text = "",
    step: Text = "",
    shows_names: Annotated[bool, Form()] = False,
) -> Response:
    """Tables that are settled go to the shift at once."""
    shift = context.client.shift(name)
    given = {"orders": uploaded(orders), "stock": uploaded(stock), "items": uploaded(items)}
    if not given["orders"]:
        raise BadInput("orders: choose a file")
    files = {table: file for table, file in given.items() if file}
    options = Options(encoding=encoding or None)
    sources = export_sources(files, options, shift.rules(), shift.site(), shift.items())
    if not step:
        try:
            return _sent(shift, replace(sources, tables={}, rows={}))
        except Faults:
            step = '{"action": "review"}'

    earlier = parse_json(_Answers, answers).model_dump(exclude_defaults=True) if answers else None
    confirming = Confirming(sources, earlier)
    done = parse_json(_Step, step)
    if done.action == "confirm":
        return _sent(shift, _settled(context, shift, sources, confirming.confirm()))
    _change(confirming, done)
    tables = confirming.preview(shows_names)
    return page("confirm.html", tables=tables, answers=confirming.answers, shows_names=shows_names)


def _change(confirming: Confirming, step: _Step) -> None:
    table, name, text = step.table, step.name, "".join(step.given[:1])
    match step.action:
        case "columns":
            confirming.choose_columns(table, name, [one for one in step.given if one])
        case "values":
            shown = (one for one in confirming.preview(shows_names=True) if one.name == table)
            for column in (
                column for one in shown for column in one.columns if column.name == name
            ):
                confirming.tick_values(table, column, step.given)
        case "pattern" if text:
            confirming.keep_matching(table, name, text)
        case "ignore" | "pattern":
            confirming.ignore(table, name)
        case "mark" if name in ("dates", "decimal"):
            confirming.set_mark(table, name, text)


def _settled(context: Context, shift: Shift, sources: Sources, found: Answers) -> Sources:
    """They are saved as a new version of the shift's site, or else hold for this upload."""
    if (site := shift.site()) and site.name:
        context.client.add_site(site.name, with_tables(site, found))
    options = Options(tables={name: parse(TableRules, rules) for name, rules in found.items()})
    return replace(sources, options=options, tables={}, rows={})


def _sent(shift: Shift, sources: Sources) -> Response:
    export = read_export(sources)
    shift.update(export)
    orders = {line.order for line in export.orders or ()}
    return page(
        "sent.html", name=shift.name, export=export, orders=len(orders), readings=sources.readings
    )
