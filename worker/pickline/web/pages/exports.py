"""Uploading a shift's exports, and confirming how they are read.

The browser keeps the files and the answers, and sends both again with each change.
"""

from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Form, Response, UploadFile
from pydantic import Field, RootModel

from pickline.errors import BadInput
from pickline.formats.confirming import Confirming
from pickline.formats.job_files import document_in
from pickline.formats.reading.options import Options
from pickline.formats.reading.sources import Sources
from pickline.formats.shift_exports import export_sources, read_export
from pickline.formats.text import Faults
from pickline.kinds import kind_named
from pickline.shifts.client import Shift
from pickline.sites.applying import with_tables
from pickline.validation import parse_json
from pickline.web.context import Given
from pickline.web.pages.home import uploaded
from pickline.web.pages.rendering import page
from pickline_models.base import Model
from pickline_models.site import TableName

router = APIRouter(prefix="/shifts/{name}/exports")
Text = Annotated[str, Form()]
_Answer = dict[TableName, dict[str, Any]]
_Answers = RootModel[Annotated[list[_Answer], Field(max_length=1000)]]


class _Step(Model):
    """What a person has just done in the confirming step."""

    action: Literal["answer", "use", "keep", "rank", "mark", "rest", "undo", "show", "confirm"]
    table: str = ""
    name: str = ""
    """This is the name of a column, or of a mark such as `dates`."""
    given: list[str] = Field(default_factory=list)


@router.get("")
def exports(context: Given, name: str) -> Response:
    return page("exports.html", shift=context.client.shift(name).status())


@router.post("")
def upload(
    context: Given,
    name: str,
    orders: UploadFile | None = None,
    stock: UploadFile | None = None,
    items: UploadFile | None = None,
    encoding: Text = "",
    answers: Text = "[]",
    step: Text = "",
    shows_names: Annotated[bool, Form()] = False,
    may_drop: Annotated[bool, Form()] = False,
) -> Response:
    """Tables that raise no question go to the shift at once, unless they drop unpicked work."""
    shift = context.client.shift(name)
    given = {"orders": uploaded(orders), "stock": uploaded(stock), "items": uploaded(items)}
    if not (files := {table: file for table, file in given.items() if file}):
        raise BadInput("Choose a file of orders, of stock, or both.")
    site, options = shift.site(), Options.parse(encoding=encoding.strip())
    sources = export_sources(files, options, shift.latest().rules(), site, shift.items())
    if not step:
        with suppress(Faults):
            return _sent(shift, sources.answered([]), may_drop)
    if document_in(kind_named("plan"), sources) is not None:
        raise BadInput("This file is a whole export as JSON, and has no columns. Choose Upload.")

    confirming = Confirming(sources, parse_json(_Answers, answers).model_dump())
    done = parse_json(_Step, step) if step else _Step(action="show")
    if done.action == "confirm" and confirming.is_ready:
        readings = confirming.confirm()
        response = _sent(shift, sources.answered(confirming.answers), may_drop)
        if site and site.name:
            context.client.add_site(site.name, with_tables(site, readings))
        return response
    _change(confirming, done)
    return page(
        "confirm.html",
        tables=confirming.preview(shows_names),
        answers=confirming.answers,
        is_ready=confirming.is_ready,
        is_saved=bool(site and site.name),
        shows_names=shows_names,
    )


def _change(confirming: Confirming, step: _Step) -> None:
    table, name, text = step.table, step.name, "".join(step.given[:1])
    match step.action:
        case "answer":
            confirming.answer(parse_json(RootModel[_Answer], text).model_dump())
        case "use":
            confirming.use(table, name, text)
        case "keep" if not step.given:
            raise BadInput(f"Tick the values of {name!r:.60} whose rows count.")
        case "keep":
            confirming.keep(table, name, step.given)
        case "rank":
            confirming.answer({table: {"priorities": list(filter(None, step.given))}})
        case "mark":
            confirming.answer({table: {name: text}})
        case "rest":
            confirming.ignore_the_rest()
        case "undo":
            confirming.undo()


def _sent(shift: Shift, sources: Sources, may_drop: bool) -> Response:
    export = read_export(sources)
    if not may_drop and any(losses := shift.losses(export)):
        return page("losses.html", losses=losses)
    shift.update(export)
    orders = {line.order for line in export.orders or () if line.quantity}
    return page(
        "sent.html", name=shift.name, export=export, orders=len(orders), readings=sources.readings
    )
