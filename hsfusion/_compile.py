"""How the package's kernels are compiled and cached.

This leans on numba's private names. If one has gone, kernels are plain ``numba.njit`` functions,
which are slower and not cached. Under ``NUMBA_DISABLE_JIT=1`` they are plain Python.
"""

import gc
import hashlib
import re
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

from ._progress import say_compiling

try:
    from numba.core.caching import FunctionCache, IndexDataCacheFile
    from numba.core.registry import CPUDispatcher
    from numba.core.types import unliteral  # type: ignore[attr-defined]
except ImportError:
    CPUDispatcher = FunctionCache = object  # so that making a _Kernel fails

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
F = TypeVar("F", bound=Callable)
#: No checks for division by zero, and a * b + c as one instruction. Nothing is reordered.
OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
#: An option that is left out would be inherited from whichever caller is compiled first.
TUNING = {"nopython": True, "no_cfunc_wrapper": True, "_nrt": True, "forceinline": False}
#: The dots, the module and the names. Parsing the sources in full would slow every import.
RELATIVE_IMPORT = re.compile(r"\n *from (\.+)([\w.]*) import (\([^)]*|.*)")
#: The name of a file in our cache. numba's own have no stamp.
CACHE_FILE = re.compile(r"(?P<module>\w+)\..+-\d+\.py\w+\.(?P<stamp>[0-9a-f]{12})\.(nbi|\d+\.nbc)")
IMPORTED_AT = time.time()


def kernel(function: F, **options: Any) -> F:
    """Compile on first use, cache on disk, and release the GIL so that threads run in parallel."""
    if not numba.config.DISABLE_JIT:
        with suppress(AttributeError, TypeError):
            return _Kernel(function, OPTIONS | TUNING | options)
        _warn_of_no_cache("Upgrade hsfusion, or install an earlier numba.")
    # numba's own cache would miss a change to a file that the kernel imports.
    return numba.njit(function, **OPTIONS)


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


def _prefetch(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        with suppress(ImportError, AttributeError, TypeError):  # a hint can be left out
            from llvmlite import ir
            from numba.core.cgutils import int32_t, voidptr_t

            view = context.make_array(array)(context, builder, arguments[0])
            row = context.cast(builder, arguments[1], index, numba.intp)
            offset = builder.mul(row, builder.extract_value(view.strides, 0))
            address = builder.gep(builder.bitcast(view.data, voidptr_t), [offset])
            kind = ir.FunctionType(ir.VoidType(), [voidptr_t] + [int32_t] * 3)
            call = builder.module.declare_intrinsic("llvm.prefetch", [voidptr_t], kind)
            builder.call(call, [address, *map(int32_t, (0, 3, 1))])  # to read, to keep, data

    return numba.void(array, index), emit


#: ``prefetch(array, index)`` asks the processor to start loading that row. It changes no result.
prefetch = (lambda *_: None) if numba.config.DISABLE_JIT else numba.extending.intrinsic(_prefetch)


class _Part(CPUDispatcher):
    """A kernel as other kernels call it: compiled once for all constant arguments, and without the
    code that unpacks Python's objects."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template([unliteral(x) for x in args], kws)


class _Kernel(CPUDispatcher):
    """A kernel as Python calls it. Making one fails if numba lacks anything that it needs."""

    def __init__(self, function: Callable, options: dict) -> None:
        super().__init__(function, targetoptions=options)
        self.part = _Part(function, targetoptions=options | {"no_cpython_wrapper": True})
        # numba would miss an option only when it compiles, and what we replace not at all.
        attrgetter(*self.part.targetoptions)(self.targetdescr.options)
        attrgetter("get_call_template", "_numba_type_", "_cache.load_overload")(self)
        try:
            self._cache = _SourcesCache(function)
        except (OSError, RuntimeError):  # no sources to read, or no folder that numba can write to
            _warn_of_no_cache("Set the environment variable NUMBA_CACHE_DIR to a writable folder.")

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
def _warn_of_no_cache(remedy: str) -> None:
    warnings.warn(
        "hsfusion cannot cache its compiled code, so each new process will compile it again, for "
        f"about half a minute. {remedy}",
        stacklevel=1,
    )


class _SourcesCache(FunctionCache):
    """numba's cache, keyed on every file that a kernel may take code or constants from.

    numba looks only at the kernel's own file. The key is taken at import: if it waited for the
    first call, an upgrade in between would file the old code under the new key.
    """

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self.source = Path(function.__code__.co_filename)
        stamp = _stamp(self.source)
        # The stamp goes in the files' names too. numba unpickles an index before it compares
        # stamps, and an old index may name classes that have since moved.
        name = f"{self._impl.filename_base}.{stamp}"
        attrgetter("_cache_file")(self)  # if numba had renamed it, it would not use ours
        self._cache_file = IndexDataCacheFile(self.cache_path, name, stamp)

    def load_overload(self, *args: Any) -> Any:
        found = super().load_overload(*args)
        if found is None:
            say_compiling()
            _prune(self.cache_path, self.source.parent)
        return found


@cache
def _prune(folder: str, sources: Path) -> None:
    """Delete the kernels whose module has changed or gone. Each folder of sources has a cache of
    its own, and every Python gives a module the same stamp."""
    for file in Path(folder).glob("*.nb?"):
        with suppress(OSError):  # another process was quicker, or the file may not be deleted
            ours = CACHE_FILE.fullmatch(file.name)
            # A later file may come from newer sources than this process has read.
            if ours and file.stat().st_mtime < IMPORTED_AT:
                source = sources / f"{ours['module']}.py"
                if not source.exists() or _stamp(source) != ours["stamp"]:
                    file.unlink()


def _stamp(path: Path) -> str:
    """The file itself is read afresh, since the module may have been edited and reloaded."""
    return hashlib.sha256(path.read_bytes() + _digest_of_imports(path)).hexdigest()[:12]


@cache
def _digest_of_imports(path: Path) -> bytes:
    """A hash of the package's files that this one imports, directly or not."""
    reached = [path]
    for file in reached:
        reached += _imports(file).difference(reached)
    return hashlib.sha256("\0".join(map(_source, sorted(reached))).encode()).digest()


@cache
def _imports(path: Path) -> set:
    """The package's files that this one imports directly."""
    found = set()
    for dots, module, names in RELATIVE_IMPORT.findall("\n" + _source(path)):
        base = path.parents[len(dots) - 1] / module.replace(".", "/")
        for name in re.findall(r"(\w+)(?: as \w+)?", re.sub("#.*", "", names)):
            found.add(_file_of(base / name) or _file_of(base))
    return found - {None}


@cache
def _file_of(module: Path) -> Path | None:
    files = module / "__init__.py", module.with_suffix(".py")
    return next(filter(Path.is_file, files), None)


@cache
def _source(path: Path) -> str:
    return path.read_text("utf-8")
