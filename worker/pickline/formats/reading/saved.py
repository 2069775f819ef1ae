"""A site's saved readings: finding the one for an export, by its headers."""

from collections.abc import Mapping, Sequence

from pickline.formats.reading.fields import TABLES
from pickline.formats.reading.headers import columns_named
from pickline.formats.reading.options import Options, with_known_fields
from pickline.formats.reading.rules import Rules, as_list
from pickline.formats.reading.words import plain
from pickline_models.site import TableRules


def rules_for(table: str, headers: Sequence[str], options: Options) -> Rules:
    """Start from the saved reading. Then add what the site has by hand, and what the user says."""
    rules, in_site = Rules(table, headers), options.in_site(table)
    rules.known = set(range(len(headers)))
    if key := reading_for(table, headers, in_site):
        rules.add(with_known_fields(table, in_site[key]))
        rules.known = {
            at for one in in_site[key].named_headers for at in columns_named(one, headers)
        }
        if in_site[key].settled:
            # Such a reading could not name a column that has no header.
            rules.ignore |= {at for at, one in enumerate(headers) if not one} - rules.taken
    for general in (one for one in in_site.values() if not one.is_saved_reading):
        lost = dict(rules.lost)
        rules.add(with_known_fields(table, general))
        # Where an export has its own reading, a rule that is written for another does not apply.
        rules.lost = lost if key else rules.lost
    for layer in options.layers(table, headers, rules.lost):
        rules.add(layer)
    return rules


def reading_for(
    table: str, headers: Sequence[str], in_site: Mapping[str, TableRules]
) -> str | None:
    """Find the key of the reading whose headers are most like these, if it is of the same kind.

    It is if it shares half of all their headers, or the columns of all the fields that are needed.
    """
    found = []
    for key, rules in in_site.items():
        if rules.is_saved_reading:
            known, given = set(map(plain, rules.named_headers)), set(map(plain, headers))
            share = len(known & given) / len(known | given)
            needed = (as_list(rules.columns.get(field, "")) for field in TABLES[table].needed)
            has_needed = all(one and columns_named(one, headers) for some in needed for one in some)
            if share >= 0.5 or has_needed:
                found.append((share, bool(rules.headers), key))
    return max(found)[-1] if found else None
