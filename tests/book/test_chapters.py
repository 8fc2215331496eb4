"""How and when the chapters run: our Makefile and settings, on a toy book."""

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
BOTH = ["one", "two"]
#: In place of pytest: note the chapter, and do what the file "act" says.
FAKE_PYTEST = """
case "$*" in *--nbmake*) ;; *) exit 0 ;; esac
for last; do :; done
name=$(basename "$last" .new.ipynb)
echo "$name" >>ran
. ./act
"""


def write(path, *sources, metadata=None):
    cells = [nbformat.v4.new_markdown_cell(f"# {path.stem}")]
    cells += [nbformat.v4.new_code_cell(text, metadata=metadata or {}) for text in sources]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


def install(project, name, script):
    path = project / ".venv/bin" / name
    path.write_text(f"#!/bin/sh\n{script}\n")
    path.chmod(0o755)


def run(project, *command):
    """Without the flags of a make or a pytest that may be running these tests."""
    inherited = ("MAKE", "MFLAGS", "PYTEST_", "TQDM_")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(inherited)}
    return subprocess.run(
        command,
        cwd=project,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def make(project, *arguments):
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    for stamp in ("installed", "compiled"):  # so that make installs nothing
        (project / ".venv" / stamp).touch()
    return run(project, "make", *arguments)


def ran(project, goal="book", passes=True):
    """The chapters that a goal hands to the fake pytest."""
    (project / "ran").write_text("")
    done = make(project, goal, "JOBS=2")
    assert (done.returncode == 0) == passes, done.stdout
    return sorted((project / "ran").read_text().split())


def age(project):
    """Move all files into the past, since some file systems keep only whole seconds."""
    for path in project.rglob("*"):
        then = path.stat().st_mtime_ns - 10**10
        os.utime(path, ns=(then, then))


@pytest.fixture
def project(tmp_path):
    """Two chapters, an empty package, and tools that do nothing."""
    for folder in ("book/_static", "hsfusion/__pycache__", "tools", ".venv/bin"):
        (tmp_path / folder).mkdir(parents=True)
    for name in ("Makefile", "_config.yml", "pyproject.toml", "book/conftest.py"):
        shutil.copy(ROOT / name, tmp_path / name)
    for name in ("act", "settings", "book/references.bib", "requirements.txt", "tools/kernels.py"):
        (tmp_path / name).touch()
    for name in BOTH:
        write(tmp_path / f"book/{name}.ipynb", "1")
    toc = "format: jb-book\nroot: book/one\nchapters: [{file: book/two}]\n"
    (tmp_path / "_toc.yml").write_text(toc)
    for name in ("ruff", "mypy", "jupyter-book"):
        install(tmp_path, name, "")
    install(tmp_path, "python", "cat settings")
    install(tmp_path, "pytest", FAKE_PYTEST)
    return tmp_path


@pytest.fixture
def real_project(project, monkeypatch):
    """The same, with the real pytest and Jupyter Book."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    build = "from jupyter_book.cli.main import main; main()"
    install(project, "pytest", f'exec "{sys.executable}" -m pytest "$@"')
    install(project, "jupyter-book", f'exec "{sys.executable}" -c "{build}" "$@"')
    return project


def test_make_test_runs_every_chapter_every_time_and_leaves_none_for_the_book(project):
    assert [ran(project, goal) for goal in ("book", "test", "test", "book")] == [*[BOTH] * 3, []]


@pytest.mark.parametrize(
    ("file", "again"),
    [
        ("book/one.ipynb", ["one"]),
        ("book/common.py", BOTH),
        ("book/book.mplstyle", BOTH),
        ("book/published.csv", BOTH),
        ("hsfusion/_private.py", BOTH),
        ("hsfusion/manifest.csv", BOTH),
        ("settings", BOTH),
        ("hsfusion/__pycache__/kernel.nbi", []),
        ("book/glossary.md", []),
        ("book/references.bib", []),
        ("book/_static/book.css", []),
    ],
)
def test_a_changed_file_reruns_what_depends_on_it(project, file, again):
    (project / file).touch()
    assert ran(project) == BOTH
    assert ran(project) == []
    age(project)
    (project / file).write_text("changed")
    assert ran(project) == again
    if file.startswith("book/"):
        assert (project / "_executed" / file).read_text() == "changed"


@pytest.mark.parametrize(
    ("file", "again"),
    [
        ("book/two.ipynb", []),
        ("book/glossary.md", []),
        ("book/common.py", BOTH),
        ("hsfusion/_private.py", BOTH),
    ],
)
def test_a_deleted_file_leaves_the_copy_and_reruns_what_depended_on_it(project, file, again):
    (project / file).touch()
    ran(project)
    age(project)
    (project / file).unlink()
    assert ran(project) == again
    assert not (project / "_executed" / file).exists()


def test_a_lost_copy_is_made_again(project):
    ran(project)
    (project / "_executed/book/two.ipynb").unlink()
    assert ran(project) == ["two"]


def test_a_chapter_that_is_edited_while_it_runs_is_stale(project):
    (project / "act").write_text('[ $name = two ] || { sleep 1; touch book/one.ipynb "$last"; }')
    ran(project)
    assert ran(project) == ["one"]


@pytest.mark.parametrize("fault", ["exit 1", "kill -KILL $PPID"])
def test_a_chapter_that_fails_or_is_killed_is_never_fresh(project, fault):
    ran(project)
    (project / "act").write_text(f"[ $name = two ] || {fault}")
    ran(project, "chapters", passes=False)
    assert "one" in ran(project, passes=False)
    (project / "act").write_text("")
    assert "one" in ran(project)


def test_one_failure_does_not_cost_the_other_chapters_their_run(project):
    (project / "act").write_text("[ $name = two ]")
    assert ran(project, passes=False) == BOTH
    assert ran(project, passes=False) == ["one"]


def test_chapters_share_the_machine_unless_they_read_the_clock(project):
    write(project / "book/clock.ipynb", "time.perf_counter()")
    write(project / "book/watch.ipynb", "%timeit 1")
    (project / "act").write_text("""
        case $name in
        one | two)
            touch $name.started
            for _ in $(seq 600); do [ -e one.started -a -e two.started ] || sleep 0.1; done
            sleep 0.2
            [ -e one.started -a -e two.started ] && touch $name.ended ;;
        *) [ -e one.ended -a -e two.ended ] && mkdir busy && sleep 0.2 && rmdir busy ;;
        esac
    """)
    assert ran(project) == ["clock", "one", "two", "watch"]


@pytest.mark.parametrize(
    "fault", ["raise ValueError(6 * 7)", "import sys; print(6 * 7, file=sys.stderr)"]
)
def test_an_error_or_a_line_on_stderr_fails_a_chapter_and_is_shown(real_project, fault):
    (real_project / "book/two.ipynb").unlink()
    write(real_project / "book/one.ipynb", fault)
    done = make(real_project, "chapters", "JOBS=1")
    assert done.returncode and ": 42" in done.stdout, done.stdout
    assert not (real_project / "_executed/book/one.ipynb").exists()


def test_the_site_shows_the_outputs_of_the_tests_run(real_project):
    chapter = real_project / "book/one.ipynb"
    count = "print(open('../runs', 'a').write('run'), 6 * 7)"
    write(chapter, count, "assert True", "", metadata=FOLDED)
    committed = chapter.read_bytes()
    for goal in ("chapters", "book"):
        done = make(real_project, goal, "JOBS=1")
        assert done.returncode == 0, done.stdout
    assert (real_project / "_executed/runs").read_text() == "run"
    assert chapter.read_bytes() == committed

    site = real_project / "_build/html"
    page = BeautifulSoup((site / "book/one.html").read_bytes(), "html.parser")
    assert page.select_one(".cell_output").text.strip() == "3 42"
    assert [label.text for label in page.select("summary .collapsed")][:2] == ["code", "checks"]
    assert (site / "book" / page.select_one(".btn-download-source-button")["href"]).is_file()


def test_no_site_is_built_from_chapters_that_have_not_run(real_project):
    done = run(real_project, ".venv/bin/jupyter-book", "build", ".")
    assert done.returncode and "book/one has not been run" in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("arguments", "seconds"), [(["book"], 1200), ([], 1200), (["book", "--nbmake-timeout=99"], 99)]
)
def test_plain_pytest_runs_the_chapters_and_nothing_beside_them(real_project, arguments, seconds):
    (real_project / "book/two.ipynb").unlink()
    write(real_project / "book/one.ipynb", "import os; assert os.environ['TQDM_DISABLE']")
    (real_project / "book/common.py").write_text("raise ImportError")
    (real_project / "conftest.py").write_text(
        "def pytest_sessionfinish(session): print('limit', session.config.option.nbmake_timeout)"
    )
    done = run(real_project, ".venv/bin/pytest", "--nbmake", *arguments)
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
