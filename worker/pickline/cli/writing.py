"""A result or a line into a file, in the format that the file's ending names."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from pickline.cli.console import tell
from pickline.errors import BadInput
from pickline.formats import export, sbpo
from pickline.formats.results import tables_of
from pickline.kinds import kind_named
from pickline_models import Request, Result, WaveRequest, WaveResult

TABLE_ENDINGS = (".csv", ".xlsx")


def endings_for(kind: str) -> list[str]:
    solution_file = [".txt"] if "sbpo" in kind_named(kind).documents else []
    return [".html", *TABLE_ENDINGS, ".json", *solution_file]


def check_endings(paths: Iterable[Path], endings: Sequence[str]) -> None:
    """Before the work is done, so that it is not lost to a typing error."""
    for path in paths:
        if path.suffix.lower() not in endings:
            raise BadInput(f"{path}: expected a name that ends in one of {', '.join(endings)}")
        if not path.parent.is_dir():
            raise BadInput(f"{path}: there is no folder {path.parent}")


def write_result(
    path: Path, kind: str, request: Request, result: Result, source: str, table: str | None = None
) -> None:
    match path.suffix.lower():
        case ".html":
            from pickline.reports import job_report

            write_text(path, job_report(kind, request, result, source))
        case ".json":
            write_text(path, result.model_dump_json(exclude_none=True) + "\n")
        case ".txt" if isinstance(request, WaveRequest) and isinstance(result, WaveResult):
            write_text(path, sbpo.solution(request, result))
        case _:
            write_tables(path, tables_of(kind, request, result), table)


def write_tables(path: Path, tables: dict[str, export.Table], name: str | None) -> None:
    if name and name not in tables:
        raise BadInput(f"--table: expected one of {', '.join(tables)}, not {name!r}")
    tables = {name: tables[name]} if name else tables
    with writing(path):
        if path.suffix.lower() == ".csv":
            export.write_csv(path, next(iter(tables.values())))
        else:
            export.write_xlsx(path, tables)


def write_text(path: Path, text: str) -> None:
    with writing(path):
        path.write_text(text, encoding="utf-8", errors="replace")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"{path}: cannot write the file: {error.strerror}") from None
    tell(f"Wrote {path}")
