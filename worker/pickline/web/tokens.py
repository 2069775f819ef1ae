"""The two tokens: from the settings, or else from a file in the home that is made when needed."""

import hmac
import json
import os
import secrets
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from pickline.errors import BadInput
from pickline.settings import Settings

Role = Literal["all", "floor"]


class Tokens(NamedTuple):
    token: str
    floor_token: str

    def role_of(self, given: str) -> Role | None:
        """Both are always compared, each in constant time."""
        is_main, is_floor = (
            hmac.compare_digest(given.encode(errors="replace"), own.encode()) for own in self
        )
        return "all" if is_main else "floor" if is_floor else None


class TokenStore:
    """It notices when the file is replaced, so that an old token stops working at once."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        secrets_given = {name: getattr(settings, name) for name in Tokens._fields}
        self._given = {name: one.get_secret_value() for name, one in secrets_given.items() if one}
        self._read: tuple[object, dict[str, str]] = None, {}
        if len(set(self._given.values())) < len(self._given):
            raise BadInput("PICKLINE_FLOOR_TOKEN: it must differ from PICKLINE_TOKEN")

    def current(self) -> Tokens:
        has_both = len(self._given) == len(Tokens._fields)
        return Tokens(**(self._given if has_both else self._stored() | self._given))

    def exists(self, name: str) -> bool:
        """Say whether this token is set or stored, without making one."""
        return name in self._given or os.path.exists(self._settings.folder / "tokens.json")

    def replace(self, name: str) -> None:
        if name in self._given:
            raise BadInput(f"PICKLINE_{name.upper()} is set. Change it, and restart the server.")
        self._write(self._stored() | {name: secrets.token_urlsafe(24)}, os.replace)

    def _stored(self) -> dict[str, str]:
        path = self._settings.folder / "tokens.json"
        if not path.exists():
            # Of two processes that start at once, the first one's link counts.
            with suppress(FileExistsError):
                self._write({name: secrets.token_urlsafe(24) for name in Tokens._fields}, os.link)
        try:
            facts = path.stat()
            if (version := (facts.st_ino, facts.st_mtime_ns)) != self._read[0]:
                stored = json.loads(path.read_text())
                if not all(
                    stored[name] and isinstance(stored[name], str) for name in Tokens._fields
                ):
                    raise ValueError
                self._read = version, {name: stored[name] for name in Tokens._fields}
        except (OSError, ValueError, LookupError, TypeError):
            raise BadInput(f"{path}: cannot read the tokens; delete it to get new ones") from None
        return self._read[1]

    def _write(self, tokens: dict[str, str], put: Callable[[str, Path], None]) -> None:
        """Whole or not at all, and for the home's owner alone, also if root writes it."""
        folder = self._settings.make_folder()
        handle, draft = tempfile.mkstemp(dir=folder)
        try:
            with open(handle, "w") as file:
                json.dump(tokens, file)
                if os.geteuid() == 0:
                    owner = folder.stat()
                    os.fchown(handle, owner.st_uid, owner.st_gid)
            put(draft, folder / "tokens.json")
        finally:
            Path(draft).unlink(missing_ok=True)
