"""Options that several commands share, and the help of those that go by a job's kind."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from pickline.errors import BadInput

PARTS = {
    "pickers": ("crew", "pickers"),
    "picker_names": ("crew", "pickers"),
    "speed": ("crew", "speed"),
    "setup_seconds": ("crew", "setup_seconds"),
    "pick_seconds": ("crew", "pick_seconds"),
    "start": ("crew", "start"),
    "breaks": ("crew", "breaks"),
    "bin_units": ("bin", "units"),
    "bin_weight": ("bin", "weight"),
    "bin_volume": ("bin", "volume"),
    "stackup_capacity": ("stackup", "capacity"),
    "stackup_places": ("stackup", "places"),
    "wall_slots": ("wall", "slots"),
    "walls": ("wall", "count"),
    "put_seconds": ("wall", "put_seconds"),
}
"""The options that set a part of a request's field, each with the field and the part."""
FOR_ALL_KINDS = {
    "kind", "files", "wait", "as_json", "output", "idempotency_key", "site", "columns", "where",
    "encoding", "dates", "decimal", "strict", "ignore", "save", "settled", "help", "reserved",
    "hidden_rows", "priorities",
}  # fmt: skip
_OF_SHIFTS = "--after", "--started", "--booked", "--short"


def option(text: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, show_default=False)


KindName = Annotated[
    str, typer.Argument(metavar="KIND", help="route, wave, stackup, batch or plan.")
]
Columns = Annotated[
    list[str] | None,
    option(
        "Name a field's column. Repeat it to join several into one id, or leave the header out "
        "to pass the field over.",
        "--column",
        metavar="[TABLE.]FIELD=HEADER",
    ),
]
Where = Annotated[
    list[str] | None,
    option("Keep only these rows; != leaves them out. Repeatable.", metavar="[TABLE.]HEADER=VALUE"),
]
Encoding = Annotated[
    str | None, option("The code page of text that is not UTF-8, such as cp1250.", metavar="NAME")
]
Ignore = Annotated[
    list[str] | None,
    option(
        "A column with no bearing, or * for all that are not known. Repeatable.",
        metavar="[TABLE.]HEADER",
    ),
]
Dates = Annotated[
    str | None, option("Whether dates have the day or the month first.", metavar="dmy|mdy")
]
DecimalMark = Annotated[str | None, option("The decimal mark of numbers.", metavar=".|,")]
Reserved = Annotated[
    str | None, option("Which orders reserved stock is reserved for.", metavar="these|others")
]
HiddenRows = Annotated[
    str | None, option("What to do with a workbook's hidden rows.", metavar="read|skip")
]
Priorities = Annotated[
    str | None, option("The priorities' own words, the most urgent first.", metavar="A,B,...")
]
Host = Annotated[
    str, typer.Option(help="The address to listen on, such as 0.0.0.0 for all.", metavar="ADDRESS")
]
Strict = Annotated[bool, option("Refuse a table that gets a note or a warning.", "--strict")]


def kinds_taking(name: str) -> list[str]:
    from pickline.kinds import KINDS

    field = PARTS[name][0] if name in PARTS else name
    return [kind.name for kind in KINDS.values() if name in FOR_ALL_KINDS or field in kind.options]


class ByKind(TyperCommand):
    """Its help has only the options of the kind that is named, or else says whose each is.

    Where an option's help has parts such as "wave: ...", a kind is shown its own.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        self._words = list(args)
        for word in args:
            if (name := word.partition("=")[0]) in _OF_SHIFTS:
                raise BadInput(f"a job takes no {name}; to go on from a plan, see `pickline shift`")
        return super().parse_args(ctx, args)

    def get_help(self, ctx: Any) -> str:
        every = kinds_taking("kind")
        kind = next((word for word in self._words if word in every), None)
        params: list[Any] = self.params
        for param in params:
            kinds = kinds_taking(param.name)
            parts = [part.partition(": ") for part in (param.help or "").split(" | ")]
            if kind and len(parts) > 1:
                param.help = next((text for who, _, text in parts if kind in who), "")
            elif len(parts) > 1:
                param.help = " ".join(map("".join, parts))
            elif not kind and kinds != every:
                param.help = f"{', '.join(kinds)}: {param.help}"
            param.hidden = bool(kind) and kind not in kinds
        return super().get_help(ctx)
