"""What headers suggest, by the names in names.toml."""

import re
from collections.abc import Sequence
from functools import lru_cache

from pickline.formats.reading.words import names, pattern, plain

Roles = dict[str, dict[int, int]]
"""For each role, the rank of each header that fits it, by the header's position."""
VAGUE_ROLES = {"likely_quantity", "remark"}

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")


@lru_cache(4096)
def _roles(header: str, table: str = "") -> dict[str, int]:
    """The header's rank in each role that it fits: whole, or else without brackets or a prefix."""
    forms = [plain(header), plain(_BRACKETS.sub("", header[:200]))]
    for form in forms[:2]:
        prefixes = names()["sets"]["line"].replace("-", "").split("|")
        forms += [form[len(prefix) :] for prefix in prefixes if form.startswith(prefix)]
    roles = names()["roles"] | names()["roles_in"].get(table, {})
    for form in filter(None, forms):
        found = {
            role: rank
            for role, ranks in roles.items()
            for rank in reversed(range(len(ranks)))
            if pattern(ranks[rank]).fullmatch(form)
        }
        if found.keys() - VAGUE_ROLES or form == forms[-1]:
            return found
    return {}


def roles_of(headers: Sequence[str], table: str = "") -> Roles:
    roles: Roles = {}
    for at, header in enumerate(headers):
        for role, rank in _roles(header, table).items():
            roles.setdefault(role, {})[at] = rank
    words = list(map(plain, headers))
    for system in names()["systems"].values():
        if any(map(pattern(system["known_by"]).fullmatch, words)):
            for role in system.keys() - {"known_by"}:
                ranks = roles.setdefault(role, {})
                for at, word in enumerate(words):
                    if pattern(system[role]).fullmatch(word):
                        ranks[at] = -1  # A known system's own name comes before all others.
    return roles


def mean_the_same(header: str, other: str) -> bool:
    return bool(_roles(header).keys() & _roles(other).keys() - {"id", *VAGUE_ROLES})


def hints(header: str, hint: str) -> bool:
    """Whether it has one of the names under `[hints]`."""
    return bool(pattern(names()["hints"][hint]).fullmatch(plain(header)))
