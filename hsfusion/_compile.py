"""How the package's kernels are compiled and cached.

This leans on numba's private names. Under ``NUMBA_DISABLE_JIT=1`` kernels are plain Python.
"""

import gc
import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import CPUDispatcher
from numba.core.types import unliteral  # type: ignore[attr-defined]
from numpy.typing import NDArray

from ._progress import say_compiling

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
F = TypeVar("F", bound=Callable)
#: No checks for division by zero, and a * b + c as one instruction. Nothing is reordered.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
#: An option that is left out would be inherited from whichever caller is compiled first.
TUNING = {"nopython": True, "no_cfunc_wrapper": True, "_nrt": True, "forceinline": False}
#: A hash of the package's sources. It is taken at import: if it waited for the first call, an
#: upgrade in between would file the old code under the new hash.
STAMP = hashlib.sha256(
    b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.rglob("[!.]*.py"))))
).hexdigest()[:12]


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, cache on disk, and release the GIL so that threads run in parallel."""
    return function if numba.config.DISABLE_JIT else _Kernel(function, OPTIONS | TUNING | options)


def reordered(function: F) -> F:
    """A kernel whose sums may be reordered, so that they vectorise."""
    return kernel(function, fastmath={"reassoc", "contract"})


def borrowing(function: F) -> F:
    """A kernel that allocates nothing, and so need not count references to its arrays. Counting is
    slow in a kernel that is called for every jump, above all when threads share an array.

    It must never return an array to a caller that does count, which would free it."""
    return kernel(function, _nrt=False)


def inlined(function: F) -> F:
    """Compile into the caller: a call that passes an array or a generator is slow."""
    return kernel(function, _nrt=False, forceinline=True)


class _Part(CPUDispatcher):
    """A kernel as other kernels call it: compiled once for all constant arguments, and without the
    code that unpacks Python's objects. That saves a fifth of the time to compile."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template([unliteral(x) for x in args], kws)


class _Kernel(CPUDispatcher):
    """A kernel as Python calls it."""

    def __init__(self, function: Callable, options: dict) -> None:
        super().__init__(function, targetoptions=options)
        self.part = _Part(function, targetoptions=options | {"no_cpython_wrapper": True})
        try:
            self._cache = _SourcesCache(function)
        except (OSError, RuntimeError):  # no sources to read, or no folder that numba can write to
            _warn_of_no_cache()

    @property
    def _numba_type_(self) -> Any:
        return self.part._numba_type_

    def compile(self, signature: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # numba makes millions of objects, and each search for garbage visits all
        try:
            return super().compile(signature)
        finally:
            if collecting:
                gc.enable()


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "hsfusion cannot cache its compiled code, so each new process will compile it again, for "
        "ten seconds or more. Set the environment variable NUMBA_CACHE_DIR to a writable folder.",
        stacklevel=1,
    )


class _SourcesCache(FunctionCache):
    """numba's cache, keyed on the whole package. numba looks only at a kernel's own file, and would
    miss a change to the code or constants that the kernel imports."""

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        # STAMP goes in the files' names: numba unpickles an index before it compares what is in it,
        # and an old index may name classes that have since moved.
        name = f"{self._impl.filename_base}.{STAMP}"
        # The kernel's own file is read afresh, since it may have been edited and reloaded.
        source = hashlib.sha256(Path(function.__code__.co_filename).read_bytes())
        self._cache_file = IndexDataCacheFile(self.cache_path, name, source.digest())

    def load_overload(self, *args: Any) -> Any:
        found = super().load_overload(*args)
        if found is None:
            say_compiling()
            for file in Path(self.cache_path).glob("*.nb[ic]"):  # numba keeps a folder for us alone
                if STAMP not in file.name:
                    with suppress(OSError):  # another process was quicker, or it is not ours
                        file.unlink()
        return found
