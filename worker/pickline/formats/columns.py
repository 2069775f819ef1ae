"""The columns that tables may have, under the names that people give them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from pickline.errors import BadInput

_NOISE = re.compile(r"(id|no|nr|num|number|code|name|ref)$")

# The first name wins over the second group's, and those over the third's. Two headers from one
# group are a doubt that only the user can settle.
_NAMES = {
    "order": ("order", "salesorder customerorder ordernumber so"),
    "sku": ("sku", "item article product part material"),
    "quantity": (
        "quantity",
        "qty units pieces pcs count amount orderqty qtyordered pickqty",
        "stock onhand qtyonhand available",
    ),
    "aisle": ("aisle", "isle lane"),
    "y": ("y", "position pos", "depth"),
    "location": ("location", "loc slot"),
    "weight": ("weight", "unitweight"),
    "id": ("id", "pick", "sku item article product part material", "location loc slot"),
    "pick_list": ("picklist", "list tour route"),
    "bin": ("bin", "tote container box"),
    "pallet": ("pallet", "", "order"),
    "pallet_size": ("palletsize", "totalbins bins"),
    "last": ("last", "lastbin islast"),
    "event_id": ("eventid", "event"),
    "previous_event_id": ("previouseventid",),
    "type": ("type", "eventtype"),
    "places": ("places",),
}


@lru_cache(1024)
def _plain(header: str) -> tuple[str, str]:
    """Letters and digits only, without a unit in brackets; and that without an ending like "no"."""
    header = re.sub(r"[(\[][^()\[\]]*[)\]]", "", unicodedata.normalize("NFKC", header[:200]))
    word = re.sub(r"[\W_]", "", header.lower())
    return word, _NOISE.sub("", word)


@dataclass(frozen=True)
class Columns:
    """The fields that one kind of table must have, and those that it may."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    def candidates(self, headers: Sequence[str]) -> dict[str, list[int]]:
        """For each field found, the positions of the headers that fit it best."""
        plain, found = [_plain(header) for header in headers], {}
        for field in (*self.required, *self.optional):
            for names in map(str.split, _NAMES[field]):
                exact = [at for at, (word, _) in enumerate(plain) if word in names]
                if fitting := exact or [at for at, (_, stem) in enumerate(plain) if stem in names]:
                    found[field] = fitting
                    break
        return found

    def missing(self, headers: Sequence[str]) -> list[str]:
        found = self.candidates(headers)
        return [field for field in self.required if field not in found]

    def positions(self, headers: Sequence[str]) -> dict[str, int]:
        found = self.candidates(headers)
        for field, fitting in found.items():
            if len(fitting) > 1:
                one, other = (headers[at] for at in fitting[:2])
                raise BadInput(
                    f"the columns {one!r} and {other!r} could both be {field}; rename one"
                )
        return {field: fitting[0] for field, fitting in found.items()}
