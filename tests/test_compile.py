"""The cache of compiled kernels, tried on a copy of the package with cheap kernels added."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from imports import MODULES, ROOT, imported_by

from hsfusion import _compile

PROBES = {
    "constant": "STEP = 1\n",
    "middle": "from .constant import STEP\n\nTWICE = 2 * STEP\n",
    "shapes": "from typing import NamedTuple\n\nclass Box(NamedTuple):\n    x: int\n",
    "probe": """
import numpy as np

from ._compile import borrowing, inlined, kernel, prefetch, reordered
from .middle import TWICE
from .shapes import Box

@inlined
def first(values):
    prefetch(values, 0)
    return values[0]

@borrowing
def add(values, x):
    return first(values) + x

@reordered
def twice():
    return TWICE

@kernel
def shifted(box):
    return add(np.array([box.x]), twice())
""",
}
PROGRAM = """
{before}
from hsfusion.probe import Box, shifted
{meanwhile}
print(shifted(Box(10)), "cached" if shifted.stats.cache_hits else "compiled")
"""


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "hsfusion"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "__init__.py").write_text("")  # the probes need nothing else imported
    for name, source in PROBES.items():
        (copy / f"{name}.py").write_text(source)
    return copy


def run(package, meanwhile="", before="", **variables):
    """What a new process prints, and its warnings."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    environment |= {"TQDM_DISABLE": "1"} | variables
    command = [
        sys.executable,
        "-B",
        "-Walways::UserWarning",
        "-c",
        PROGRAM.format(before=before, meanwhile=meanwhile),
    ]
    done = subprocess.run(
        command, cwd=package.parent, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def test_a_kernel_is_renewed_by_what_it_imports_and_by_nothing_else(package):
    assert run(package) == ("12 compiled", "")
    edit(package / "samplers" / "global_scale.py", "PLAIN = ", "PLAIN = 2 * ")
    (package / "probe.py").touch()
    assert run(package) == ("12 cached", "")
    edit(package / "constant.py", "1", "2")
    assert run(package) == ("14 compiled", "")


def test_an_upgrade_under_a_running_process_leaves_no_old_code_in_the_cache(package):
    upgrade = "open('hsfusion/constant.py', 'w').write('STEP = 2')"
    assert run(package, meanwhile=upgrade)[0] == "12 compiled"
    assert run(package)[0] == "14 compiled"


def test_an_old_cache_may_name_a_module_that_is_gone(package):
    assert run(package)[0] == "12 compiled"
    (package / "shapes.py").rename(package / "boxes.py")
    edit(package / "probe.py", "shapes", "boxes")
    assert run(package)[0] == "12 compiled"


def test_without_a_writable_folder_it_compiles_in_memory_and_says_so_once(package):
    # Permissions do not stop root, but a file in a folder's place does.
    for init in package.rglob("__init__.py"):
        init.with_name("__pycache__").touch()
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(package / "__pycache__"))
    printed, warned = run(package, **homes)
    assert printed == "12 compiled"
    assert warned.count("UserWarning") == warned.count("NUMBA_CACHE_DIR") == 1

    folder = package.parent / "kernels"
    assert run(package, **homes, NUMBA_CACHE_DIR=str(folder)) == ("12 compiled", "")
    assert list(folder.rglob("probe.shifted*.nbc"))


@pytest.mark.parametrize("module", MODULES)
def test_the_quick_scan_finds_the_imports_that_the_parser_does(module):
    assert _compile._imports(MODULES[module]) == {MODULES[name] for name in imported_by(module)}


def test_no_kernel_is_compiled_in_another_way():
    jitting = [name for name, path in MODULES.items() if "jit(" in path.read_text("utf-8")]
    assert jitting == ["hsfusion._compile"]


def test_a_first_call_says_that_it_is_compiling_and_later_runs_do_not(package):
    assert "compiling" in run(package, TQDM_DISABLE="")[1]
    assert run(package, TQDM_DISABLE="") == ("12 cached", "")


def cached(folder):
    return {path.name for path in folder.rglob("*.nb[ic]")}


@pytest.mark.parametrize("elsewhere", [False, True])
def test_compiling_prunes_stale_kernels_and_nothing_else(package, elsewhere):
    variables = {"NUMBA_CACHE_DIR": str(package.parent / "kernels")} if elsewhere else {}
    for name in ("kept", "deleted"):
        (package / f"{name}.py").write_text(
            "from ._compile import kernel\n@kernel\ndef one(): return 1\n"
        )
    calls = "from hsfusion import kept, deleted, probe; kept.one(), deleted.one(), probe.twice()"
    run(package, calls, **variables)
    (index,) = package.parent.rglob("kept.one*.nbi")
    others = {
        index.name.replace(f".py3{sys.version_info.minor}", ".py399"),
        "probe.numbas_own-3.py311.nbi",
        "probe.numbas_own-3.py311.1.nbc",
        "probe.being_written-3.py311.0123456789ab.nbi.tmp.0123456789abcdef",
    }
    for name in others:
        index.with_name(name).touch()
    before = set(os.listdir(index.parent))
    stale = {name for name in before - others if not name.startswith("kept.")}
    assert {name.partition("-")[0] for name in stale} == {
        "deleted.one",
        "probe.shifted",
        "probe.twice",
    }

    (package / "deleted.py").unlink()
    assert run(package, **variables)[0] == "12 cached"
    assert set(os.listdir(index.parent)) == before, "a warm run should not look for stale files"

    edit(package / "probe.py", "twice", "renamed")
    edit(package / "probe.py", "@kernel", "\n@kernel")
    assert run(package, **variables) == ("12 compiled", "")
    assert before - set(os.listdir(index.parent)) == stale
    assert run(package, **variables)[0] == "12 cached"


def test_an_old_process_spares_the_kernels_of_an_upgrade(package):
    upgrade = f"""
import subprocess, sys
open('hsfusion/constant.py', 'w').write('STEP = 2')
subprocess.run([sys.executable, '-Bc', {PROGRAM.format(before="", meanwhile="")!r}])
"""
    assert run(package, upgrade)[0].splitlines() == ["14 compiled", "12 compiled"]
    assert run(package)[0] == "14 cached"


@pytest.mark.parametrize("error", [PermissionError, FileNotFoundError])
def test_pruning_goes_on_past_a_file_that_is_protected_or_already_gone(
    tmp_path, monkeypatch, error
):
    tried = []

    def refuse(path):
        tried.append(path)
        raise error

    for name in ("one", "two"):
        stale = tmp_path / f"gone.{name}-3.py311.0123456789ab.nbi"
        stale.touch()
        os.utime(stale, (0, 0))
    monkeypatch.setattr(Path, "unlink", refuse)
    _compile._prune(str(tmp_path), tmp_path)
    assert len(tried) == 2


def imports_without(module, name):
    """Code that hides a name from our import, and leaves it for numba's own use."""
    return f"""
import numba, {module} as module
hidden = vars(module).pop({name!r})
import hsfusion._compile
module.{name} = hidden
"""


def renamed(modules, old):
    """Code that loads some of numba's modules as if a release had renamed something in them."""
    return f"""
import re
from importlib.machinery import SourceFileLoader as Loader
get_code = Loader.get_code
def rewritten(self, name):
    if not name.startswith({tuple(modules.split())!r}):
        return get_code(self, name)
    return compile(re.sub(r"\\b{old}\\b", "{old}2", self.get_source(name)), self.path, "exec")
Loader.get_code = rewritten
"""


CACHING, DISPATCHER = "numba.core.caching", "numba.core.dispatcher"
CHANGES = {
    "IndexDataCacheFile": renamed(CACHING, "IndexDataCacheFile"),
    "CPUDispatcher": imports_without("numba.core.registry", "CPUDispatcher"),
    "_cache_file": renamed(CACHING, "_cache_file"),
    "filename_base": renamed(CACHING, "filename_base"),
    "load_overload": renamed(f"{CACHING} {DISPATCHER}", "load_overload"),
    "_cache": renamed(DISPATCHER, "_cache"),
    "get_call_template": renamed(f"{DISPATCHER} numba.core.types.functions", "get_call_template"),
    "targetoptions": renamed(f"{DISPATCHER} numba.core.decorators", "targetoptions"),
    "_nrt": "import numba; del numba.core.cpu._options_mixin._nrt",
    "no_cpython_wrapper": renamed("numba.core", "no_cpython_wrapper"),
}


@pytest.mark.parametrize("name", CHANGES)
def test_without_a_private_name_kernels_are_plain_njit_and_say_so_once(package, name):
    plain = "assert type(shifted).__module__.startswith('numba')"
    printed, warned = run(package, plain, before=CHANGES[name])
    assert printed == "12 compiled"
    assert warned.count("UserWarning") == warned.count("an earlier numba") == 1
    assert not cached(package)


def test_the_fallback_serves_no_stale_code(package):
    assert run(package)[0] == "12 compiled"
    for old, new, result in ("1", "2", 14), ("2", "3", 16):
        edit(package / "constant.py", old, new)
        assert run(package, before=CHANGES["_cache_file"])[0] == f"{result} compiled"


@pytest.mark.parametrize("gone", [None, "llvmlite.ir.Module.declare_intrinsic"])
def test_prefetch_is_a_hint_that_is_left_out_if_it_cannot_be_given(monkeypatch, gone):
    @numba.njit
    def second(values):
        _compile.prefetch(values, 1)
        return values[1]

    second(np.arange(2.0))  # numba sets itself up with all its names in place
    if gone:
        monkeypatch.delattr(gone)
    assert second(np.arange(2)) == 1
    assert ("@llvm.prefetch" in second.inspect_llvm(second.signatures[1])) == (gone is None)


AS_PYTHON = """
import inspect, traceback, warnings
import numpy as np
import hsfusion as hf
from hsfusion import _compile

for decorator in _compile.kernel, _compile.borrowing, _compile.inlined, _compile.reordered:
    assert decorator(inspect.getfile) is inspect.getfile
assert _compile.prefetch(np.zeros(1), 0) is None

warnings.simplefilter("error", RuntimeWarning)
# Pilots and searches are slow as plain Python, and a fit or its cautions may run several.
hf.filtering.search.MOST_STEPS = hf.filtering.search.BUDGET = hf.filtering.sketches.FINEST = 1
vars(hf.fitting.evidence).update(WARMUP=3, DRAWS=2, SETTLING=1)
rng, step = np.random.default_rng(0), np.repeat([0.0, 1.0], 12)
y, counts = rng.normal(10 * step, 0.5), rng.poisson(2 + 60 * step)
ring = np.column_stack([np.arange(24), np.roll(np.arange(24), 1)])
SHORT = dict(chains=1, draws=20, warmup=30, seed=0, check=False)
FLAT = dict(drift=False, correlated=False)  # the default runs the choice, which is slow
FITS = {
    "default": dict(y=y),
    "gaps, weights and groups": dict(
        y=np.where(np.arange(24) == 5, np.nan, y), weights=1 + step, groups=step, **FLAT
    ),
    "every layer": dict(y=y, noise=("student", "changing"), drift=True, correlated=True),
    "Student noise": dict(y=y, noise="student", **FLAT),
    "changing noise": dict(y=y, noise="changing", **FLAT),
    "Poisson": dict(y=counts, noise="poisson", exposure=2.0),
    "binomial, on a graph": dict(y=1 + 40 * step, noise="binomial", trials=50, graph=ring),
    "a season and bends": dict(y=y + np.arange(24) % 3, season=3, slope=True, **FLAT),
    "counts and a covariate": dict(y=counts, noise="poisson", covariates=np.arange(24) % 3, **FLAT),
    "no floor": dict(y=y, prior=hf.Horseshoe()),
    "t prior": dict(y=y, prior=hf.StudentT(df=2)),
    "Gibbs": dict(y=y, sampler="gibbs"),
    "graph": dict(y=y, graph=ring),
    "depth first": dict(y=y, graph=ring, reduction="dfs"),
    "grid": dict(y=y.reshape(4, 6), graph="grid"),
}
for kind, arguments in FITS.items():
    try:
        post = hf.fit(**SHORT | arguments)
        post.changepoints(), post.diagnostics()
        if kind in ("default", "Student noise", "Poisson", "graph"):  # these take long
            post.cautions, repr(post)
        np.testing.assert_array_equal(post.to_frame(min_size=8)["segment"], step)
    except Exception:
        print(kind, traceback.format_exc(limit=-2))
hf.shared.PILOT.update(warmup=8, draws=4)
shared = hf.fit_shared(rng.normal(10 * step, 0.5, (4, 24)).T, **SHORT | FLAT)
assert shared.changepoints()["position"].tolist() == [12]
np.testing.assert_allclose(hf.fused_lasso(y).mean, 10 * step, atol=2)
"""


def test_with_jit_disabled_every_kind_of_fit_runs_as_plain_python():
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-c", AS_PYTHON]
    done = subprocess.run(command, cwd=ROOT.parent, env=environment, capture_output=True, text=True)
    if done.returncode or done.stdout or done.stderr:
        pytest.fail(done.stdout + done.stderr, pytrace=False)
