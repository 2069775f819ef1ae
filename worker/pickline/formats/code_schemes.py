"""Guessing, from location codes alone, which of their parts are the aisle and the bay."""

import re
from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

_TOKEN = re.compile(r"[^\W\d_]+|[0-9]+|[\W_]+")
_LETTERS, _DIGITS = "A", "9"
_WIDTHS = {3: (2, 1), 4: (2, 2), 5: (2, 2, 1), 6: (2, 2, 2), 7: (2, 2, 2, 1), 8: (2, 2, 2, 2)}
"""How a run of digits is cut, in a code with no separators."""


class Scheme(NamedTuple):
    pattern: str | None
    spots: dict[str, tuple[str, float]]
    """The aisle and bay of each code that fits."""
    doubt: str = ""
    xs: Mapping[str, float] = {}
    """The x of each aisle, and the x and y of each code, are here if a table gives them."""
    places: Mapping[str, tuple[float, float]] = {}


def scheme_of(codes: set[str], aisles: Mapping[str, str]) -> Scheme:
    """Of the form that most codes have. `aisles` are the codes', where a table has them."""
    forms: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for code in sorted(codes):
        tokens = _tokens(code)
        form = tuple(map(_form_of, tokens))
        if _DIGITS in form[1:] and not re.search(r"[{}]|[0-9]{10}", code):
            forms.setdefault(form, {})[code] = tokens
    if not forms:
        return Scheme(None, {})
    return _Codes(*max(forms.items(), key=lambda item: len(item[1]))).scheme(aisles)


def _form_of(token: str) -> str:
    if token.isdigit():
        return _DIGITS
    return _LETTERS if token.isalnum() else token


def _tokens(code: str) -> list[str]:
    tokens = _TOKEN.findall(code)
    if len(tokens) <= 2 and code.isalnum() and tokens[-1].isdigit():
        digits = tokens.pop()
        for width in _WIDTHS.get(len(digits), (len(digits),)):
            tokens.append(digits[:width])
            digits = digits[width:]
    return tokens


class _Codes:
    """Codes of one form, each cut into letters, digits and separators."""

    def __init__(self, form: tuple[str, ...], split: dict[str, list[str]]) -> None:
        self._form = form
        self._split = split
        self._sample = next(iter(split.values()))

    def scheme(self, aisles: Mapping[str, str]) -> Scheme:
        given = self._aisle_as_given(aisles)
        aisle = given or self._likely_aisle()
        bay = aisle and next(iter(self._numbers_from(aisle.stop)), None)
        if not (aisle and bay):
            return Scheme(None, {})
        pieces = [*self._sample[: aisle.start], self._part("aisle", aisle)]
        names = iter(["level", "position"])
        for at in range(aisle.stop, len(self._form)):
            if self._form[at].isalnum():
                name = "bay" if at == bay else next(names, "more")
                pieces.append(self._part(name, slice(at, at + 1)))
            else:
                pieces.append(self._sample[at])
        spots = {
            code: ("".join(tokens[aisle]), float(tokens[bay]))
            for code, tokens in self._split.items()
        }
        doubt = ""
        has_lone_letters = self._form[0] == _LETTERS and not self._form[1].isalnum()
        if not given and has_lone_letters and self._varies(0) and len(self._numbers_from(0)) > 2:
            code, (name, _) = next(iter(spots.items()))
            doubt = f"the first part of {code!r} may be a zone; its aisle is taken to be {name!r}"
        return Scheme("".join(pieces), spots, doubt)

    def _numbers_from(self, first: int) -> list[int]:
        return [at for at in range(first, len(self._form)) if self._form[at] == _DIGITS]

    def _varies(self, at: int) -> bool:
        return any(tokens[at] != self._sample[at] for tokens in self._split.values())

    def _aisle_as_given(self, aisles: Mapping[str, str]) -> slice | None:
        known = [(tokens, aisles[code]) for code, tokens in self._split.items() if code in aisles]
        if not known:
            return None
        for start, stop in combinations(range(len(self._form)), 2):
            if all(
                "".join(split[start:stop]).lstrip("0") == name.lstrip("0") for split, name in known
            ):
                return slice(start, stop)
        return None

    def _likely_aisle(self) -> slice | None:
        parts = self._parts_after_the_building()
        first = parts[0]
        numbers = self._numbers_from(parts[0] + 1)
        if not numbers:
            return None
        if self._form[first] == _DIGITS and self._varies(first):
            # In 01A02 the letter is no part of the aisle.
            return slice(first, first + 1)
        # In A01-02-3 the aisle is A01, and so it is where the A never changes. In A01-2 it is A.
        has_more = len(numbers) > 2 and (numbers[0] + 1 not in parts or not self._varies(first))
        # In M-101-01-1 the M is a zone, as no aisle starts at bay 101.
        is_rack = (
            len(numbers) > 2 and min(int(one[numbers[0]]) for one in self._split.values()) > 99
        )
        bay = numbers[1] if is_rack or (numbers[0] == first + 1 and has_more) else numbers[0]
        return slice(first, max(at for at in parts if at < bay) + 1)

    def _parts_after_the_building(self) -> list[int]:
        """First parts such as DC1 or 05 that never change are the building's, if three remain."""
        parts = [at for at, kind in enumerate(self._form) if kind.isalnum()]
        for start in reversed(range(1, len(parts) - 2)):
            is_apart = parts[start] - 1 not in parts
            if is_apart and not any(map(self._varies, parts[:start])):
                return parts[start:]
        return parts

    def _part(self, name: str, tokens: slice) -> str:
        """With a width where no separator shows its end."""
        widths = Counter(len("".join(split[tokens])) for split in self._split.values())
        following = self._form[tokens.stop : tokens.stop + 1]
        is_run_on = following == (self._form[tokens.stop - 1],)
        if is_run_on or (name == "aisle" and following == (_DIGITS,) and len(widths) == 1):
            return f"{{{name}:{widths.most_common(1)[0][0]}}}"
        return f"{{{name}}}"
