"""Ids as symbols to scan: Code 128 where it serves, and else a QR code."""

import re
from typing import NamedTuple

import segno
from barcode import Code128

LONGEST_IN_BARS = 24
"""A wider code is more than a hand scanner takes in."""
_QUIET_BARS, _QUIET_SQUARES = 10, 4


class Barcode(NamedTuple):
    width: int
    height: int
    """1 for bars, which may be stretched."""
    path: str
    """For SVG, with a unit to a module."""


def fits_in_bars(text: str) -> bool:
    return text.isascii() and text.isprintable() and len(text) <= LONGEST_IN_BARS


def barcode(text: str) -> Barcode:
    return _code_128(text) if fits_in_bars(text) else qr_code(text)


def qr_code(text: str) -> Barcode:
    # Trying every mask would take eight times as long, on a page with thousands of codes.
    code = segno.make_qr(text, error="m", encoding="utf-8", eci=not text.isascii(), mask=2)
    rows = ["".join(map(str, row)) for row in code.matrix]
    path = "".join(_dark(row, _QUIET_SQUARES, y) for y, row in enumerate(rows, _QUIET_SQUARES))
    side = len(rows) + 2 * _QUIET_SQUARES
    return Barcode(side, side, path)


def _code_128(text: str) -> Barcode:
    code = Code128(text)
    if text.startswith("99"):
        # The library takes a first 99 for the switch that has this number, and drops it.
        code._try_to_optimize = lambda symbols: symbols
    modules = code.build()[0]
    return Barcode(len(modules) + 2 * _QUIET_BARS, 1, _dark(modules, _QUIET_BARS, 0))


def _dark(modules: str, left: int, top: int) -> str:
    """A rectangle for each run of ones."""
    return "".join(
        f"M{left + run.start()} {top}h{len(run[0])}v1h-{len(run[0])}z"
        for run in re.finditer("1+", modules)
    )
