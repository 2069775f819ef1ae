"""The bins on pallets that have only just closed, so that a late second scan starts no new one.

A tote may come round again, even for a pallet of the same id. So a pallet is remembered only for a
few scans, and only until its id is in use again.
"""

from typing import Any, Self

_SCANS_REMEMBERED = 200


class JustClosed:
    def __init__(self) -> None:
        self._scans = 0
        self._pallets: dict[str, tuple[int, list[str]]] = {}
        """The scan at which each closed, and its bins. The oldest is first."""

    def add(self, pallet: str, bins: list[str]) -> None:
        self.forget(pallet)
        self._pallets[pallet] = self._scans, bins

    def holds(self, pallet: str, name: str) -> bool:
        return pallet in self._pallets and name in self._pallets[pallet][1]

    def count_scan(self) -> None:
        self._scans += 1
        while self._pallets:
            oldest, (closed_at, _) = next(iter(self._pallets.items()))
            if self._scans - closed_at <= _SCANS_REMEMBERED:
                break
            del self._pallets[oldest]

    def forget(self, pallet: str) -> None:
        self._pallets.pop(pallet, None)

    def snapshot(self) -> list[Any]:
        """Each pallet with its age in scans, and its bins."""
        return [[name, self._scans - at, bins] for name, (at, bins) in self._pallets.items()]

    @classmethod
    def restored(cls, snapshot: list[Any]) -> Self:
        closed = cls()
        closed._pallets = {name: (-age, bins) for name, age, bins in snapshot}
        return closed
