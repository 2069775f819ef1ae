"""Machine code on disk, keyed to all the source that it was compiled from.

Numba's own cache watches only the file of the function itself, although the helpers and constants
of other files are compiled into it. It also refuses to start without a folder that it can write.
"""

import hashlib
import logging
import os
import pickle
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from numba.core import caching, config

_IMPORT = re.compile(r"^from (pickline[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PACKAGE = "pickline.compiled"

log = logging.getLogger(__name__)
_on_miss: ContextVar[Callable[[], None] | None] = ContextVar("on_miss", default=None)


@contextmanager
def before_compiling(action: Callable[[], None]) -> Iterator[None]:
    """In place of the warning that a function is not in the cache. It may raise."""
    token = _on_miss.set(action)
    try:
        yield
    finally:
        _on_miss.reset(token)


@cache
def _announce() -> None:
    log.warning("pickline is compiling its solvers, once. That can take a minute.")


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Loads a function from any folder that has it, and saves it in the first that takes it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read while the module is being imported, as an upgrade may replace the files later.
        _source_key(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in _folders(self._function):
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                if code := _in_folder(self._function, folder).load_overload(signature, context):
                    return code
        (_on_miss.get() or _announce)()
        return None

    def save_overload(self, signature: Any, code: Any) -> None:
        for folder in _folders(self._function):
            with suppress(OSError):
                _in_folder(self._function, folder).save_overload(signature, code)
                _delete_outdated(self._function, folder)
                return
        _warn_once()


@cache
def _source_key(module: str) -> str:
    return hashlib.sha256(repr(sorted(sources_of(module).items())).encode()).hexdigest()[:16]


def sources_of(module: str) -> dict[str, str]:
    """A module's text and that of its imports, followed through every module that compiles."""
    sources: dict[str, str] = {}
    pending = [module]
    while pending:
        if (name := pending.pop()) in sources:
            continue
        sources[name] = _source(name)
        imported = list(_imports_in(sources[name]))
        if any(other.startswith(_PACKAGE) for other in imported):
            pending += imported
    return sources


@cache
def _source(module: str) -> str:
    file = _file_of(module)
    return file.read_text("utf-8") if file else ""


@cache
def _file_of(module: str) -> Path | None:
    """Found without importing, so that it does not matter what has been imported so far."""
    top, *below = module.split(".")
    spec = find_spec(top)
    for folder in (spec and spec.submodule_search_locations) or ():
        path = Path(folder, *below)
        for file in (path / "__init__.py", path.with_suffix(".py")):
            if file.is_file():
                return file
    return None


def _imports_in(source: str) -> Iterator[str]:
    """`from a import b` takes the module `a.b` if there is one, and otherwise takes from `a`."""
    for package, names in _IMPORT.findall(source):
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            yield f"{package}.{name}" if _file_of(f"{package}.{name}") else package


def _folders(function: Callable[..., Any]) -> Iterator[Path]:
    """The same as Numba's: NUMBA_CACHE_DIR, beside the source, and the user's cache."""
    file = function.__code__.co_filename
    subfolder = caching.InTreeCacheLocator.get_suitable_cache_subpath(file)
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR, subfolder)
    yield Path(file).parent / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        yield Path(user_cache, "numba", subfolder)


def _in_folder(function: Callable[..., Any], folder: Path) -> Any:
    """Numba's cache, in files that have the key in their names."""
    key = _source_key(function.__module__)

    class Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
        @classmethod
        def from_function(cls, function: Callable[..., Any], file: str) -> Any:
            return cls(function, file)

        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> str:
            return key

        def get_disambiguator(self) -> str:
            return key

    class Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Files

    return Cache(function)


def _delete_outdated(function: Callable[..., Any], folder: Path) -> None:
    start = f"{Path(function.__code__.co_filename).stem}.{function.__qualname__}-"
    for path in folder.glob(f"{start}*.nb[ic]"):
        if not path.name.startswith(start + _source_key(function.__module__)):
            with suppress(OSError):
                path.unlink()


@cache
def _warn_once() -> None:
    log.warning(
        "there is no folder to keep the compiled solvers in, so every start compiles them again; "
        "set NUMBA_CACHE_DIR to a folder that this user can write"
    )
