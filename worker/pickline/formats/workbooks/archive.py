"""The parts of a zipped workbook, read within bounds."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from pickline.errors import BadInput
from pickline_models import limits

_UNPACKED_BYTES = 4 * limits.REQUEST_BYTES
_SMALL_PART_BYTES = 32 * 2**20
_CHUNK_BYTES = 2**16


class Archive:
    """Parts are found whatever their case, and whichever way their slashes lean."""

    def __init__(self, data: bytes) -> None:
        with readable():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {_key(part.filename): part for part in self._zip.infolist()}
        if sum(part.file_size for part in self._zip.infolist()) > _UNPACKED_BYTES:
            raise BadInput(f"the workbook unpacks to more than {_UNPACKED_BYTES >> 20} MiB")

    def has(self, part: str) -> bool:
        return _key(part) in self._parts

    def related(self, part: str) -> dict[str, str]:
        """The parts that a part refers to and that are there, by their id and by their type."""
        folder, name = posixpath.split(part)
        related = {}
        for link in self.small_part(posixpath.join(folder, "_rels", f"{name}.rels")):
            path = posixpath.join("/", folder, link.attrib["Target"].replace("\\", "/"))
            if self.has(target := posixpath.normpath(path)[1:]):
                kind = link.attrib["Type"].rpartition("/")[2]
                related[link.attrib["Id"]] = related[kind] = target
        return related

    def small_part(self, part: str) -> Element:
        if (entry := self._parts[_key(part)]).file_size > _SMALL_PART_BYTES:
            raise BadInput(f"the workbook's {part} is larger than {_SMALL_PART_BYTES >> 20} MiB")
        text = self._zip.read(entry)
        _require_no_entities(text)
        return ElementTree.fromstring(text)

    def chunks(self, part: str) -> Iterator[bytes]:
        with self._zip.open(self._parts[_key(part)]) as file:
            yield from iter(partial(file.read, _CHUNK_BYTES), b"")

    def elements(self, part: str, name: str, opening: str = "") -> Iterator[Element]:
        """Stream a large part's elements with a name, and the start tags of those with another."""
        parser: Any = ElementTree.XMLPullParser(("start", "end") if opening else ("end",))
        for turn, chunk in enumerate(self.chunks(part)):
            if turn == 0:
                _require_no_entities(chunk)
            parser.feed(chunk)
            for event, element in parser.read_events():
                if event == "end" and element.tag.rpartition("}")[2] == name:
                    yield element
                    element.clear()
                elif event == "start" and element.tag.rpartition("}")[2] == opening:
                    yield element
        parser.close()


def _require_no_entities(start: bytes) -> None:
    """They could make a small part unfold to any size. No spreadsheet program writes them."""
    if b"<!DOCTYPE" in start.replace(b"\0", b""):
        raise ValueError("a document type")


def _key(part: str) -> str:
    return part.replace("\\", "/").lstrip("/").lower()


@contextmanager
def readable() -> Iterator[None]:
    try:
        yield
    except BadInput:
        raise
    except (
        ValueError,
        LookupError,
        EOFError,
        RuntimeError,
        ElementTree.ParseError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise BadInput("not a readable xlsx or ods workbook: it is damaged or cut off") from None
