"""Keep compiled kernels on disk. Whatever is wrong with the cache costs only time.

This builds on Numba's internals. `rbtr_cli.jit` does without it if they have changed.
"""

import hashlib
import inspect
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from rbtr_cli.jit.folders import readable_folders, writable_folder
from rbtr_cli.jit.sources import source_digest

# Looked up here, so that their absence shows on import.
_reduce, _rebuild, _start_runtime = CompileResult._reduce, CompileResult._rebuild, rtsys.initialize


class KernelCache(NullCache):
    """It loads without setting up Numba's compiler, which takes longer than most solves."""

    def __init__(self, function: Any, awaited: dict[str, Callable[[], object]], *, allocates: bool) -> None:
        self._allocates, self._kernel, self._awaited = allocates, function.__name__, awaited
        self._source = Path(inspect.getfile(function))
        name = f"{self._source.stem}.{self._kernel}.{sys.implementation.cache_tag}"
        self._files = {
            folder: _CheckedFile(folder, name, source_digest(self._source))
            for folder in readable_folders(self._source)
        }

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        loaded = self._load(sig, target_context)
        if loaded is None and (wait := self._awaited.pop(self._kernel, None)):
            wait()
            loaded = self._load(sig, target_context)
        return loaded

    def save_overload(self, sig: Any, cres: Any) -> None:
        with suppress(Exception):
            folder = writable_folder(self._source)
            if folder and not cres.library.has_dynamic_globals:  # Addresses hold for one process only.
                self._files[folder].save(_key(sig, cres.codegen), _reduce(cres))

    def _load(self, sig: Any, target_context: Any) -> Any:
        for file in self._files.values():
            with suppress(Exception):  # Unpickling a damaged file can raise anything.
                if saved := file.load(_key(sig, target_context.codegen())):
                    if self._allocates:
                        _start_runtime(target_context)
                    return _rebuild(target_context, *saved)
        return None


def _key(signature: Any, codegen: Any) -> tuple[Any, Any]:
    """The arguments' types, and the processor."""
    return signature, codegen.magic_tuple()


class _CheckedFile(IndexDataCacheFile):
    """An entry is used only if it is whole, and says itself what it was compiled from and for.

    Numba writes the index first, so after a crash or a race that may point at other code.
    """

    def __init__(self, folder: Path, name: str, digest: str) -> None:
        super().__init__(str(folder), name, digest)
        self._digest = digest

    def save(self, key: Any, data: Any) -> None:
        entry = dumps((self._digest, key, data))
        super().save(key, (hashlib.sha256(entry).digest(), entry))

    def load(self, key: Any) -> Any:
        checksum, entry = super().load(key) or (None, b"")
        if hashlib.sha256(entry).digest() != checksum:
            return None
        digest, saved_key, data = pickle.loads(entry)
        return data if (digest, saved_key) == (self._digest, key) else None

    def _load_index(self) -> dict[Any, str]:
        """A damaged index counts as empty, so that it is written anew."""
        with suppress(Exception):
            return dict(super()._load_index())
        return {}
