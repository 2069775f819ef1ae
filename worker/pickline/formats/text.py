"""The one place where a file's bytes become text."""

import codecs
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import webencodings

from pickline.errors import BadInput
from pickline.validation import printable
from pickline_models import limits

_TOO_LARGE = f"the file is larger than the limit of {limits.REQUEST_BYTES >> 20} MiB"
_MOST_FAULTS = 40
_LINE = re.compile(r"^.*$", re.MULTILINE)
_CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1254": "Turkish",
    "cp1257": "Baltic",
    "cp932": "Japanese",
    "gbk": "Chinese",
    "cp949": "Korean",
    "cp850": "DOS",
}
_WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,12}[\x80-\xff][A-Za-z\x80-\xff]{0,40}")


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


class NotText(BadInput):
    """The bytes are not text in the encoding that was tried."""

    def __init__(self, fault: str, code_pages: dict[str, str]) -> None:
        self.fault = fault
        self.code_pages = code_pages
        """The likely ones, each with what it makes of a word in the file."""
        likely = " or ".join(f"--encoding {name} ({shown})" for name, shown in code_pages.items())
        super().__init__(f"{fault}; save it as UTF-8, or use {likely or '--encoding NAME'}")

    def __reduce__(self) -> tuple[type, tuple[str, dict[str, str]]]:
        return NotText, (self.fault, self.code_pages)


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


def decode(data: bytes, encoding: str | None = None) -> str:
    """Read bytes by their byte order mark, or as UTF-8, or else in the encoding that is given.

    UTF-8 comes first, so that one option serves two files of mixed origin. Each kind of line end
    becomes a line feed.
    """
    tried = ["utf-8"] if encoding is None else [encoding] if data.isascii() else ["utf-8", encoding]
    for name in tried:
        try:
            text: str = webencodings.decode(data, _encoding_named(name), errors="strict")[0]
        except UnicodeError as error:
            at = len(data) - len(getattr(error, "object", data)) + getattr(error, "start", 0)
        else:
            if "\0" not in text:
                return _with_line_feeds(text).lstrip("\ufeff").rstrip("\x1a")
            if (at := data.find(b"\0")) > 3 or name != "utf-8":
                line = text.count("\n", 0, text.index("\0")) + 1
                raise BadInput(f"line {line}: it has a NUL character, so it is damaged or no text")
    line = data.count(b"\n", 0, at) + 1
    raise NotText(f"line {line}: the file is not {' or '.join(tried).upper()}", _likely(data, at))


def start_of(data: bytes, encoding: str | None = None) -> str:
    """Read a file's first lines leniently, only to tell its format."""
    start = data[:200_000]
    text: str = webencodings.decode(start, _encoding_named(encoding or "utf-8"), "replace")[0]
    return _with_line_feeds(text).lstrip("\ufeff")


def _encoding_named(name: str) -> webencodings.Encoding:
    """Any of Python's text encodings will do, as the web's own list lacks those of DOS."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise BadInput(f"encoding: there is no encoding {name!r:.40}") from None
    return webencodings.Encoding(name, codecs.lookup(name))


def _with_line_feeds(text: str) -> str:
    text = text.replace("\r\n", "\n") if "\r" in text else text
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _likely(data: bytes, at: int) -> dict[str, str]:
    """List the code pages that can read the word at a position, each with its reading."""
    if b"\0" in data[:100]:
        return {"utf-16-be" if data[0] == 0 else "utf-16-le": "Unicode with no byte order mark"}
    likely = {}
    for word in _WORD_BEYOND_ASCII.findall(data[max(0, at - 12) : at + 60])[:1]:
        for name, script in _CODE_PAGES.items():
            with suppress(UnicodeError):
                likely[name] = f"{script}: {codecs.getincrementaldecoder(name)().decode(word)!r}"
    return likely


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, stripped, with their numbers."""
    for number, match in enumerate(_LINE.finditer(text), 1):
        if line := match[0].strip():
            yield number, line
