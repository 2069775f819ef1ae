"""The names in names.toml, matched against headers and cells."""

import re
import tomllib
import unicodedata
from collections.abc import Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))


@cache
def _pattern(names: str) -> re.Pattern[str]:
    names = re.sub(r"<(\w+)>", lambda match: _data()["sets"][match[1]], names)
    names = names.replace("-", "").replace("*", ".*")
    phrases = ("".join(map(_word_pattern, name.split())) for name in names.split(","))
    return re.compile("|".join(phrases))


def _word_pattern(word: str) -> str:
    """A word in square brackets may be left out."""
    group = f"(?:{word.strip('[]')})"
    return f"{group}?" if word.startswith("[") else group


def plain(text: str) -> str:
    """Its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text[:200]).lower())


@lru_cache(4096)
def _roles(header: str) -> dict[str, int]:
    """The header's rank in each role that it fits: whole, or else without brackets or a prefix."""
    forms = [plain(header), plain(_BRACKETS.sub("", header[:200]))]
    for form in forms[:2]:
        prefixes = _data()["sets"]["line"].replace("-", "").split("|")
        forms += [form[len(prefix) :] for prefix in prefixes if form.startswith(prefix)]
    for form in filter(None, forms):
        found = {
            role: rank
            for role, ranks in _data()["roles"].items()
            for rank in reversed(range(len(ranks)))
            if _pattern(ranks[rank]).fullmatch(form)
        }
        if found.keys() - {"likely_quantity", "remark"} or form == forms[-1]:
            return found
    return {}


def roles_of(headers: Sequence[str]) -> dict[str, dict[int, int]]:
    """For each role, the rank of each header that fits it, by the header's position."""
    roles: dict[str, dict[int, int]] = {}
    for at, header in enumerate(headers):
        for role, rank in _roles(header).items():
            roles.setdefault(role, {})[at] = rank
    words = list(map(plain, headers))
    for system in _data()["systems"].values():
        if any(map(_pattern(system["known_by"]).fullmatch, words)):
            for role in system.keys() - {"known_by"}:
                ranks = roles.setdefault(role, {})
                for at, word in enumerate(words):
                    if _pattern(system[role]).fullmatch(word):
                        ranks[at] = -1  # A known system's own name comes before all others.
    return roles


def mean_the_same(header: str, other: str) -> bool:
    return bool(_roles(header).keys() & _roles(other).keys() - {"id", "likely_quantity", "remark"})


def says(cell: object, meaning: str) -> bool:
    """Whether a cell is one of the words with a meaning."""
    words = _pattern(_data()["words"][meaning])
    return cell is not None and bool(words.fullmatch(plain(str(cell))))


def says_blocked(cell: object) -> bool:
    """As "Damaged goods" does, and "Not blocked" does not."""
    words = re.findall(r"[^\W\d_]+", str(cell)[:200])
    is_denied = any(says(word, "denial") for word in words)
    return not is_denied and any(says(word, "blocking") for word in words)


def mentions_quantity(header: str) -> bool:
    return bool(re.search("qty|quantit|menge|units|pieces|pcs", plain(header)))


def urgency(word: str) -> int | None:
    """From 1, the most urgent."""
    ranks = enumerate(_data()["words"]["priorities"], 1)
    word = plain(word).removesuffix("priority") or "priority"
    return next((rank for rank, names in ranks if _pattern(names).fullmatch(word)), None)
