"""The ways in which a function is compiled, and a cache that cannot go stale.

Kernels are serial and release the GIL; `_threads` runs them side by side.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

_Function = TypeVar("_Function", bound=Callable[..., Any])

_INSTALL_FOLDER = Path(__file__).parent.parent
_IMPORT = re.compile(r"^from (stochfire[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that may allocate, and that Python or compiled code may call."""
    return _cached(function, counts_references=True)


def lean_kernel(function: _Function) -> _Function:
    """Like `kernel`, but with no reference counting: it must not allocate or return arrays."""
    return _cached(function, counts_references=False)


def small_kernel(function: _Function) -> _Function:
    """A lean kernel that is also compiled into its callers.

    A call copies seven words for each array in its arguments, which can cost more than its work.
    """
    return _cached(function, counts_references=False, inline=True)


def inlined(function: _Function) -> _Function:
    """A lean helper that is compiled into its callers. Python must not call it."""
    compile_ = numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    return cast("_Function", compile_(function))


class _CacheFile(IndexDataCacheFile):  # type: ignore[misc]
    """Names compiled code by its signature.

    Numba numbers it, so two processes that compile at once can file different code under one name.
    """

    def save(self, key: Any, data: Any) -> None:
        name = self._data_name(int(hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:12], 16))
        self._save_data(name, data)
        self._save_index({**self._load_index(), key: name})


class _DependencyCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache watches a kernel's own file alone; this one also watches what it imports."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        digest = _source_digest(Path(function.__code__.co_filename))
        self._cache_file = _CacheFile(self._cache_path, self._impl.filename_base, digest)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # A damaged or outdated index fails to unpickle in many ways.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A full disk costs only a later compilation.
            super().save_overload(signature, compiled)


def _cached(function: _Function, counts_references: bool, inline: bool = False) -> _Function:
    dispatcher = numba.njit(_nrt=counts_references, forceinline=inline, **_OPTIONS)(function)
    # With no writable folder anywhere, each process compiles for itself.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _DependencyCache(dispatcher.py_func)
    return cast("_Function", dispatcher)


@functools.cache
def _source_digest(path: Path) -> str:
    """A digest of this file and of the kernel files that it imports, however indirectly."""
    sources: dict[Path, str] = {}
    waiting = [path]
    while waiting:
        file = waiting.pop()
        if file not in sources:
            sources[file] = _read(file)
            waiting += _imported_kernel_files(sources[file])
    return hashlib.sha256("".join(sources.values()).encode()).hexdigest()


def _imported_kernel_files(source: str) -> list[Path]:
    files = []
    for module, names in _IMPORT.findall(source):
        for root in (_INSTALL_FOLDER, _INSTALL_FOLDER / "agents"):  # The latter in a checkout.
            base = root.joinpath(*module.split("."))
            files.append(base.with_suffix(".py"))
            files += [base / f"{name}.py" for name in re.findall(r"\w+", names)]
    return [file for file in files if re.search(r"numba|stochfire\._jit", _read(file))]


@functools.cache
def _read(file: Path) -> str:
    return file.read_text(encoding="utf-8") if file.is_file() else ""
