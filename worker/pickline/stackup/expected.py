"""The bins that have been announced to a line, and the last few of them that came."""

from collections.abc import Collection
from typing import Any, Self

_REMEMBERED = 5000
_MOST_EXCUSED = 1000


class Expected:
    def __init__(self) -> None:
        self.pallet_of: dict[str, str] = {}
        self.came: dict[str, str] = {}
        """With their pallets, so that a second scan can be told from a scan of an unknown bin."""
        self.excused: dict[str, str] = {}
        """Bins that came back empty, with their pallets. Nothing waits for them."""
        self._bins_of: dict[str, dict[str, None]] = {}

    def bins_of(self, pallet: str) -> Collection[str]:
        return self._bins_of.get(pallet, ())

    def pallets(self) -> Collection[str]:
        """In the order in which they were first announced."""
        return self._bins_of

    def add(self, name: str, pallet: str) -> None:
        self.pallet_of[name] = pallet
        self._bins_of.setdefault(pallet, {})[name] = None
        self.came.pop(name, None)

    def drop(self, name: str) -> str:
        """Returns its pallet."""
        pallet = self.pallet_of.pop(name)
        del self._bins_of[pallet][name]
        if not self._bins_of[pallet]:
            del self._bins_of[pallet]
        return pallet

    def note_arrival(self, name: str) -> None:
        self.came[name] = self.drop(name)
        if len(self.came) > _REMEMBERED:
            del self.came[next(iter(self.came))]

    def excuse(self, name: str, pallet: str) -> None:
        self.excused[name] = pallet
        if len(self.excused) > _MOST_EXCUSED:
            del self.excused[next(iter(self.excused))]

    def forget_excused(self, pallet: str) -> None:
        self.excused = {name: own for name, own in self.excused.items() if own != pallet}

    def snapshot(self) -> dict[str, Any]:
        return {
            "bins": [[pallet, list(bins)] for pallet, bins in self._bins_of.items()],
            "came": [list(self.came), list(self.came.values())],
            "excused": list(self.excused.items()),
        }

    @classmethod
    def restored(cls, snapshot: dict[str, Any]) -> Self:
        expected = cls()
        for pallet, bins in snapshot["bins"]:
            expected._bins_of[pallet] = dict.fromkeys(bins)
            expected.pallet_of |= dict.fromkeys(bins, pallet)
        expected.came = dict(zip(*snapshot["came"], strict=True))
        expected.excused = dict(snapshot["excused"])
        return expected
