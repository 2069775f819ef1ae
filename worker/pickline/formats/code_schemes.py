"""Guessing, from location codes alone, which of their parts are the aisle and the bay."""

import re
from collections import Counter
from typing import NamedTuple

_TOKEN = re.compile(r"[^\W\d_]+|[0-9]+|[\W_]+")
_LETTERS, _DIGITS = "A", "9"
_WIDTHS = {3: (2, 1), 4: (2, 2), 5: (2, 2, 1), 6: (2, 2, 2), 7: (2, 2, 2, 1), 8: (2, 2, 2, 2)}
"""How a run of digits is cut, in a code with no separators."""


class Scheme(NamedTuple):
    pattern: str | None
    spots: dict[str, tuple[str, float]]
    """The aisle and bay of each code that fits."""


def scheme_of(codes: set[str]) -> Scheme:
    """Of the form that most codes have."""
    forms: dict[tuple[str, ...], dict[str, list[str]]] = {}
    for code in sorted(codes):
        tokens = _tokens(code)
        form = tuple(_DIGITS if t.isdigit() else _LETTERS if t.isalnum() else t for t in tokens)
        if _DIGITS in form[1:] and not re.search(r"[{}]|[0-9]{10}", code):
            forms.setdefault(form, {})[code] = tokens
    if not forms:
        return Scheme(None, {})
    return _Codes(*max(forms.items(), key=lambda item: len(item[1]))).scheme()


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
        self._form, self._split, self._sample = form, split, next(iter(split.values()))

    def scheme(self) -> Scheme:
        parts = self._parts_after_the_building()
        numbers = [at for at in parts[1:] if self._form[at] == _DIGITS]
        if not numbers:
            return Scheme(None, {})
        # In A01-02-3 the aisle is A01, but in A01-2 the 01 is the bay.
        is_glued = numbers[0] == parts[0] + 1 and len(numbers) > 2 and numbers[0] + 1 not in parts
        bay = numbers[is_glued]
        aisle = slice(parts[0], max(at for at in parts if at < bay) + 1)
        pieces = [*self._sample[: aisle.start], self._part("aisle", aisle)]
        pieces += self._sample[aisle.stop : bay]
        names = iter(["bay", "level", "position"])
        for at in range(bay, len(self._form)):
            own = slice(at, at + 1)
            pieces.append(self._part(next(names, "more"), own) if at in parts else self._sample[at])
        spots = {code: ("".join(t[aisle]), float(t[bay])) for code, t in self._split.items()}
        return Scheme("".join(pieces), spots)

    def _parts_after_the_building(self) -> list[int]:
        """A first part such as DC or DC1 that never changes is the building's, if three remain."""
        parts = [at for at, kind in enumerate(self._form) if kind.isalnum()]
        name = [at for at in parts[:2] if at < 2]
        is_fixed = all(
            tokens[at] == self._sample[at] for tokens in self._split.values() for at in name
        )
        if self._form[0] == _LETTERS and is_fixed and len(parts) - len(name) >= 3:
            return parts[len(name) :]
        return parts

    def _part(self, name: str, tokens: slice) -> str:
        """With a width where no separator shows its end."""
        widths = Counter(len("".join(own[tokens])) for own in self._split.values())
        following = self._form[tokens.stop : tokens.stop + 1]
        is_run_on = following == (self._form[tokens.stop - 1],)
        if is_run_on or (name == "aisle" and following == (_DIGITS,) and len(widths) == 1):
            return f"{{{name}:{widths.most_common(1)[0][0]}}}"
        return f"{{{name}}}"
