"""The one place where a file's bytes become text."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pickline.errors import BadInput
from pickline.validation import printable
from pickline_models import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOO_LARGE = f"the file is larger than the limit of {limits.REQUEST_BYTES >> 20} MiB"
# Other code pages give long runs of high bytes, and UTF-8 with a stray byte gives its own pairs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{5}|[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]")
_MOST_FAULTS = 40
_CURE = "name its code page, as in --encoding {}, or save the file as UTF-8"
_LINE = re.compile(r"^.*$", re.MULTILINE)


class _AboutAFile(BadInput):
    """The complaint names its file already."""


class Faults(_AboutAFile):
    """All that is wrong with a job's files, a line for each cause."""

    def __init__(self, lines: Sequence[str]) -> None:
        self.lines = [printable(line, 2000) for line in lines[:_MOST_FAULTS]]
        if len(lines) > _MOST_FAULTS:
            self.lines.append(f"and {len(lines) - _MOST_FAULTS:,} more faults")
        super().__init__("\n".join(self.lines))

    def __reduce__(self) -> tuple[type, tuple[list[str]]]:
        return Faults, (self.lines,)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file, line or row before any complaint about it."""
    try:
        yield
    except _AboutAFile:
        raise
    except BadInput as error:
        named = _AboutAFile if isinstance(source, Path) else BadInput
        raise named(f"{source}: {error}") from None


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > limits.REQUEST_BYTES:
            raise BadInput(_TOO_LARGE)
        with path.open("rb") as file:
            return read_to_end(file)
    except OSError as error:
        raise BadInput(f"cannot read the file: {error.strerror}") from None


def read_to_end(file: BinaryIO) -> bytes:
    data = file.read(limits.REQUEST_BYTES + 1)
    if len(data) > limits.REQUEST_BYTES:
        raise BadInput(_TOO_LARGE)
    return data


def decode(data: bytes, code_page: str | None = None) -> str:
    """UTF-8, UTF-16 or else the code page, with every kind of line end made a line feed.

    A file that proves to be Unicode is read as that, so one option serves tables of mixed origin.
    """
    for encoding in _encodings(data, code_page):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        except (LookupError, ValueError):
            raise BadInput(f"--encoding: there is no encoding {encoding!r:.40}") from None
        if encoding == "cp1252" and not code_page and (odd := _NOT_WESTERN.search(data)):
            line = data.count(b"\n", 0, odd.start()) + 1
            raise BadInput(
                f"line {line}: the file is not UTF-8, and {odd[0].decode(encoding)!r} does not "
                f"look like Windows-1252 either; {_CURE.format('cp1251')}"
            )
        if "\0" not in text:
            text = re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text
            return text.lstrip("\ufeff").rstrip("\x1a")
    known = code_page or "Windows-1252"
    raise BadInput(f"this is not text in UTF-8, UTF-16 or {known}; {_CURE.format('cp1250')}")


def _encodings(data: bytes, code_page: str | None) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    even = data[:200:2].count(0)
    odd = data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) / 8:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    # Plain ASCII passes for UTF-8, but some code pages are written in it.
    return [code_page] if code_page and data.isascii() else ["utf-8", code_page or "cp1252"]


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, with their numbers."""
    for number, match in enumerate(_LINE.finditer(text), 1):
        if line := match[0].strip():
            yield number, line
