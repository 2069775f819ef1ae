"""The words in names.toml, matched against cells."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any


@cache
def names() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))


@cache
def pattern(listed: str) -> re.Pattern[str]:
    """Compile a list of names as names.toml writes them, to match plain text."""
    listed = re.sub(r"<(\w+)>", lambda match: names()["sets"][match[1]], listed)
    listed = listed.replace("-", "").replace("*", ".*")
    phrases = ("".join(map(_word_pattern, name.split())) for name in listed.split(","))
    return re.compile("|".join(phrases))


def _word_pattern(word: str) -> str:
    """A word in square brackets may be left out."""
    group = f"(?:{word.strip('[]')})"
    return f"{group}?" if word.startswith("[") else group


@lru_cache(65_536)
def plain(text: str) -> str:
    """Keep a text's letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text[:200]).lower())


def is_among(text: str, listed: str) -> bool:
    return bool(pattern(listed).fullmatch(plain(text)))


def says(cell: object, meaning: str) -> bool:
    """Tell whether a cell is one of the words with a meaning."""
    return cell is not None and is_among(str(cell), names()["words"][meaning])


def says_blocked(cell: object) -> bool:
    """Tell whether a cell blocks stock, as "Damaged goods" does and "Not blocked" does not."""
    text = str(cell)[:200].lower()
    if not pattern(names()["words"]["blocking"]).search(text):
        return False
    words = re.findall(r"[^\W\d_]+", text)
    is_denied = any(says(word, "denial") for word in words)
    return not is_denied and any(says(word, "blocking") for word in words)


def urgency(word: str) -> int | None:
    """Rank a word for a priority, from 1 for the most urgent."""
    ranks = enumerate(names()["words"]["priorities"], 1)
    word = plain(word).removesuffix("priority") or "priority"
    return next((rank for rank, listed in ranks if pattern(listed).fullmatch(word)), None)
