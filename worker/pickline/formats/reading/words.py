"""The words in names.toml, matched against cells."""

import re
import tomllib
import unicodedata
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def names() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("names.toml").read_text("utf-8"))


@cache
def pattern(listed: str) -> re.Pattern[str]:
    """For a list of names as names.toml writes them. It matches plain text."""
    listed = re.sub(r"<(\w+)>", lambda match: names()["sets"][match[1]], listed)
    listed = listed.replace("-", "").replace("*", ".*")
    phrases = ("".join(map(_word_pattern, name.split())) for name in listed.split(","))
    return re.compile("|".join(phrases))


def _word_pattern(word: str) -> str:
    """A word in square brackets may be left out."""
    group = f"(?:{word.strip('[]')})"
    return f"{group}?" if word.startswith("[") else group


def plain(text: str) -> str:
    """Its letters and digits, in lower case."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text[:200]).lower())


def says(cell: object, meaning: str) -> bool:
    """Whether a cell is one of the words with a meaning."""
    words = pattern(names()["words"][meaning])
    return cell is not None and bool(words.fullmatch(plain(str(cell))))


def says_blocked(cell: object) -> bool:
    """As "Damaged goods" does, and "Not blocked" does not."""
    words = re.findall(r"[^\W\d_]+", str(cell)[:200])
    is_denied = any(says(word, "denial") for word in words)
    return not is_denied and any(says(word, "blocking") for word in words)


def urgency(word: str) -> int | None:
    """From 1, the most urgent."""
    ranks = enumerate(names()["words"]["priorities"], 1)
    word = plain(word).removesuffix("priority") or "priority"
    return next((rank for rank, listed in ranks if pattern(listed).fullmatch(word)), None)
