"""How ``pytest --nbmake`` runs the chapters."""

from collections.abc import Generator

import nbformat
import pytest

# --doctest-modules would import common.py, which patches matplotlib and the loaders.
collect_ignore_glob = ["*.py"]

#: A study in one cell can outlast nbmake's own limit, on a slow or busy machine.
CELL_SECONDS = 1200
ENVIRONMENT = {
    # Processes fill the cores, so more threads for linear algebra would only spin.
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONUTF8": "1",
    "TQDM_DISABLE": "1",
}


def pytest_configure(config: pytest.Config) -> None:
    if "--nbmake-timeout" not in str(config.invocation_params.args):
        config.option.nbmake_timeout = CELL_SECONDS


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call() -> Generator:
    """For the chapters alone: other tests in the same run look at progress bars."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ENVIRONMENT.items():
            patch.setenv(name, value)
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator:
    """Fail a chapter that wrote to stderr. Only --overwrite keeps the outputs."""
    report = yield
    if report.when == "call" and report.passed and item.config.option.overwrite:
        cells = nbformat.read(item.path, 4).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        if text := "".join(x.text for x in outputs if x.get("name") == "stderr"):
            report.outcome = "failed"
            report.longrepr = f"On stderr: {text}"
    return report
