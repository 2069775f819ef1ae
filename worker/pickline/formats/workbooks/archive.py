"""The parts of a zipped workbook, read within bounds."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Container, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from pickline.errors import BadInput
from pickline_models import limits

_UNPACKED_BYTES = 4 * limits.REQUEST_BYTES
_SMALL_PART_BYTES = 32 * 2**20
_CHUNK_BYTES = 2**16
_LONGEST_ROW_BYTES = 4 * 2**20
_MOST_CELLS_IN_A_ROW = 100_000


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

    def elements(self, part: str, *names: str) -> Iterator[Element]:
        """The elements of a large part that have these names, in any namespace.

        The parser builds the tree as usual. After each chunk, what is complete is taken out of it.
        """
        builder = ElementTree.TreeBuilder()
        tree = builder.start("part", {})
        parser = ElementTree.XMLParser(target=builder)
        unfinished_bytes = 0
        for chunk in self.chunks(part):
            if len(tree) == 0:
                _require_no_entities(chunk, is_first=not unfinished_bytes)
            parser.feed(chunk)
            complete, growing = _take_complete(tree, names)
            unfinished_bytes = 0 if complete else unfinished_bytes + len(chunk)
            if unfinished_bytes > _LONGEST_ROW_BYTES or len(growing) > _MOST_CELLS_IN_A_ROW:
                raise BadInput(
                    f"a row or text in the workbook takes more than {_LONGEST_ROW_BYTES >> 20} "
                    f"MiB, or has more than {_MOST_CELLS_IN_A_ROW:,} cells; copy the table into a "
                    "new workbook, or save it as CSV"
                )
            yield from _named(complete, names)
        parser.close()
        yield from _named(tree, names)


def name_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _take_complete(parent: Element, names: Container[str]) -> tuple[list[Element], Element]:
    """Only the last child of an element may still be growing. The innermost is returned too."""
    complete = []
    while len(parent) and name_of(parent) not in names:
        complete += parent[:-1]
        del parent[:-1]
        parent = parent[0]
    return complete, parent


def _named(elements: Iterable[Element], names: Container[str]) -> Iterator[Element]:
    for element in elements:
        if name_of(element) in names:
            yield element
        else:
            yield from _named(element, names)


def _require_no_entities(start: bytes, *, is_first: bool = True) -> None:
    """They could make a small part unfold to any size. No spreadsheet program writes them."""
    if not is_first or b"<!DOCTYPE" in start.replace(b"\0", b""):
        raise ValueError("a document type, or a long preamble")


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
    ) as error:
        raise BadInput(f"not a readable xlsx workbook ({type(error).__name__})") from None
