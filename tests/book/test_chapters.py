"""How the chapters run: our settings, on a toy book."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup

import hsfusion as hf
from tools import inputs

ROOT = Path(__file__).parents[2]
FOLDED = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}


def write(path, *sources, metadata=None):
    cells = [nbformat.v4.new_markdown_cell(f"# {path.stem}")]
    cells += [nbformat.v4.new_code_cell(text, metadata=metadata or {}) for text in sources]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


def run(project, *command):
    """Without the flags of a pytest that may be running these tests."""
    inherited = ("PYTEST_", "TQDM_")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
    return subprocess.run(
        command,
        cwd=project,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def nbmake(project, *arguments):
    return run(project, sys.executable, "-m", "pytest", "--nbmake", *arguments)


def build(project, folder):
    program = "from jupyter_book.cli.main import main; main()"
    return run(project, sys.executable, "-c", program, "build", folder)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """One chapter, with our settings."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    (tmp_path / "book/_static").mkdir(parents=True)
    for name in ("_config.yml", "pyproject.toml", "book/conftest.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "book/references.bib").touch()
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: book/one\n")
    write(tmp_path / "book/one.ipynb", "1")
    return tmp_path


@pytest.mark.parametrize(
    "fault", ["raise ValueError(6 * 7)", "import sys; print(6 * 7, file=sys.stderr)"]
)
def test_an_error_or_a_line_on_stderr_fails_a_chapter_and_is_shown(project, fault):
    write(project / "book/one.ipynb", fault)
    done = nbmake(project, "--overwrite", "book")
    assert done.returncode and ": 42" in done.stdout, done.stdout


def test_the_site_shows_the_outputs_of_the_tests_run(project):
    count = "print(open('../runs', 'a').write('run'), 6 * 7)"
    write(project / "book/one.ipynb", count, "assert True", "", metadata=FOLDED)
    copy = shutil.copytree(project, project / "_executed")
    for done in nbmake(copy, "--overwrite", "book"), build(project, "_executed"):
        assert done.returncode == 0, done.stdout
    assert (copy / "runs").read_text() == "run"

    (site,) = project.rglob("_build/html")
    page = BeautifulSoup((site / "book/one.html").read_bytes(), "html.parser")
    assert page.select_one(".cell_output").text.strip() == "3 42"
    assert [label.text for label in page.select("summary .collapsed")][:2] == ["code", "checks"]
    assert (site / "book" / page.select_one(".btn-download-source-button")["href"]).is_file()


def test_no_site_is_built_from_chapters_that_have_not_run(project):
    done = build(project, ".")
    assert done.returncode and "book/one has not been run" in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("arguments", "seconds"), [(["book"], 1200), ([], 1200), (["book", "--nbmake-timeout=99"], 99)]
)
def test_plain_pytest_runs_the_chapters_and_nothing_beside_them(project, arguments, seconds):
    write(project / "book/one.ipynb", "import os; assert os.environ['TQDM_DISABLE']")
    (project / "book/common.py").write_text("raise ImportError")
    (project / "conftest.py").write_text(
        "def pytest_sessionfinish(session): print('limit', session.config.option.nbmake_timeout)"
    )
    done = nbmake(project, *arguments)
    assert done.returncode == 0 and " 1 passed" in done.stdout, done.stdout
    assert f"limit {seconds}\n" in done.stdout


@pytest.fixture
def no_data(tmp_path, monkeypatch):
    monkeypatch.setenv("HSFUSION_DATA", str(tmp_path))
    monkeypatch.delenv("HSFUSION_REQUIRE_DATA", raising=False)


@pytest.mark.usefixtures("no_data")
@pytest.mark.parametrize(
    ("name", "counts"),
    [("HSFUSION_REPLICATIONS", True), ("HSFUSION_REQUIRE_DATA", True), ("HSFUSION_SITE", False)],
)
def test_a_setting_is_an_input_unless_it_names_a_folder(monkeypatch, name, counts):
    before = inputs.inputs()
    monkeypatch.setenv(name, "13")
    assert (inputs.inputs() != before) == counts


@pytest.mark.usefixtures("no_data")
def test_a_librarys_version_is_an_input(monkeypatch, tmp_path):
    monkeypatch.setattr(inputs.sysconfig, "get_path", lambda kind: tmp_path)
    (tmp_path / "numpy-2.0.dist-info").mkdir()
    before = inputs.inputs()
    (tmp_path / "numpy-2.0.dist-info").rename(tmp_path / "numpy-2.1.dist-info")
    assert inputs.inputs() != before


def test_real_data_that_arrive_are_an_input_with_no_change_of_setting(mirror, request, tmp_path):
    real = Path(os.environ["HSFUSION_DATA"])
    request.getfixturevalue("no_data")
    before = inputs.inputs()
    shutil.copytree(real / "well_log", tmp_path / "well_log")
    assert set(inputs.inputs()) - set(before) == {hf.datasets.well_log.__name__}
