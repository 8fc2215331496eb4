"""The cache of compiled kernels, tried on a copy of the package with cheap kernels added."""

import os
import shutil
import subprocess
import sys

import pytest
from imports import MODULES, ROOT

PROBES = {
    "constant": "STEP = 1\n",
    "middle": "from .constant import STEP\n\nTWICE = 2 * STEP\n",
    "shapes": "from typing import NamedTuple\n\nclass Box(NamedTuple):\n    x: int\n",
    "probe": """
import numpy as np

from ._compile import borrowing, inlined, kernel, reordered
from .middle import TWICE
from .shapes import Box

@inlined
def first(values):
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


def test_a_kernel_is_renewed_when_what_it_imports_changes(package):
    assert run(package) == ("12 compiled", "")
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


def test_a_module_that_is_edited_and_reloaded_is_compiled_again(package):
    assert run(package)[0] == "12 compiled"
    reload = """
import importlib, pathlib, hsfusion.probe as probe
path = pathlib.Path(probe.__file__)
path.write_text(path.read_text().replace("return TWICE", "return TWICE + 1"))
shifted = importlib.reload(probe).shifted
"""
    assert run(package, meanwhile=reload)[0] == "13 compiled"


def test_no_kernel_is_compiled_in_another_way():
    jitting = [name for name, path in MODULES.items() if "jit(" in path.read_text("utf-8")]
    assert not jitting


def test_a_first_call_says_that_it_is_compiling_and_later_runs_do_not(package):
    assert "compiling" in run(package, TQDM_DISABLE="")[1]
    assert run(package, TQDM_DISABLE="") == ("12 cached", "")


def cached(folder):
    return {path.name for path in folder.rglob("*.nb[ic]")}


@pytest.mark.parametrize("elsewhere", [False, True])
def test_compiling_deletes_stale_kernels(package, elsewhere):
    variables = {"NUMBA_CACHE_DIR": str(package.parent / "kernels")} if elsewhere else {}
    run(package, **variables)
    old = cached(package.parent)
    edit(package / "probe.py", "@kernel", "\n@kernel")
    assert run(package, **variables) == ("12 compiled", "")
    new = cached(package.parent)
    assert len(new) == len(old) > 0 and not new & old


AS_PYTHON = """
import inspect, traceback, warnings
import numpy as np
import hsfusion as hf
from hsfusion import _compile

for decorator in _compile.kernel, _compile.borrowing, _compile.inlined, _compile.reordered:
    assert decorator(inspect.getfile) is inspect.getfile

warnings.simplefilter("error", RuntimeWarning)
# Searches are slow as plain Python, and a fit or its cautions may run several.
hf.filtering.search.MOST_STEPS = hf.filtering.search.BUDGET = hf.filtering.sketches.FINEST = 1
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
