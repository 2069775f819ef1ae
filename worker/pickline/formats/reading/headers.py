"""What headers mean, by the names in names.toml."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

from pickline.formats.reading.words import is_among, names, pattern, plain

Roles = dict[str, dict[int, int]]
"""For each role, this has the rank of each header that fits it, by the header's position."""

_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_OF_LINES = "orders", "picks", "short"


def roles_of(headers: Sequence[str], table: str) -> Roles:
    """Each kind of status counts as a role too."""
    roles: Roles = {}
    for at, header in enumerate(headers):
        for role, rank in _roles(header, table).items():
            roles.setdefault(role, {})[at] = rank
    for system in _systems(headers):
        for role in system.keys() - {"known_by"}:
            # A known system's own name comes before all others.
            own = {at: -1 for at, header in enumerate(headers) if is_among(header, system[role])}
            roles[role] = roles.get(role, {}) | own
    return roles


def mean_the_same(header: str, other: str) -> bool:
    return bool(_roles(header, "").keys() & _roles(other, "").keys() - {"id", "no_bearing"})


def hints(header: str, hint: str) -> bool:
    """Tell whether a header has one of the names under `[hints]`."""
    return is_among(header, names()["hints"][hint])


def columns_named(name: str, headers: Sequence[str]) -> list[int]:
    """Find the column with a header, or the third for `#3`, or several for `Article+Size`."""
    if name in headers:
        return [headers.index(name)]
    if re.fullmatch(r"#[1-9][0-9]{0,5}", name) and int(name[1:]) <= len(headers):
        return [int(name[1:]) - 1]
    # A message shows a line break in a header as \n, and a user may copy that.
    wanted = {plain(name), plain(name.replace("\\r", "").replace("\\n", ""))} - {""}
    if alike := [at for at, header in enumerate(headers) if plain(header) in wanted]:
        return alike[:1]
    for mark in "+,/":
        parts = [part.strip() for part in name.split(mark)]
        if len(parts) > 1 and set(parts) <= set(headers):
            return [headers.index(part) for part in parts]
    return []


@lru_cache(4096)
def _roles(header: str, table: str) -> dict[str, int]:
    """Rank a header in each role that it fits: whole, or else without brackets or a prefix."""
    forms = [plain(header), plain(_BRACKETS.sub("", header[:200]))]
    prefixes = names()["sets"]["line"].replace("-", "").split("|")
    forms += [form[len(one) :] for form in forms for one in prefixes if form.startswith(one)]
    roles = _roles_in(table)
    if is_among(header, names()["no_bearing"]["unless"]):
        roles = roles | {"no_bearing": []}
    for form in filter(None, forms):
        found = {
            role: rank
            for role, ranks in roles.items()
            for rank in reversed(range(len(ranks)))
            if pattern(ranks[rank]).fullmatch(form)
        }
        if found:
            return found
    return {}


@lru_cache
def _roles_in(table: str) -> dict[str, list[str]]:
    known = names()
    statuses = {
        name: [kind["headers"]]
        for name, kind in known["statuses"].items()
        if table in kind["tables"].split()
    }
    lists = "everywhere", table, "lines" if table in _OF_LINES else ""
    no_bearing = [known["no_bearing"][one] for one in lists if one in known["no_bearing"]]
    roles: dict[str, list[str]] = known["roles"] | known["roles_in"].get(table, {})
    return roles | statuses | {"no_bearing": no_bearing}


def _systems(headers: Sequence[str]) -> Iterator[dict[str, Any]]:
    for system in names()["systems"].values():
        if any(is_among(header, system["known_by"]) for header in headers):
            yield system
