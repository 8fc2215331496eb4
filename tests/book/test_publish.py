"""Publishing, against a made-up repository and a server on loopback."""

import ast
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from browsing import serving
from bs4 import BeautifulSoup
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tools import publish

ROOT = Path(__file__).parents[2]
GITHUB = {
    "GITHUB_SERVER_URL": "https://github.com",
    "GITHUB_REPOSITORY": "OWNER/NAME",
    "GITHUB_REF_NAME": "trunk",
    "GITHUB_SHA": "0" * 40,
}


@pytest.fixture(autouse=True)
def local(monkeypatch):
    for name in GITHUB:
        monkeypatch.delenv(name, raising=False)


def write_chapter(path, *cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(nbformat.v4.new_notebook(cells=[*cells], metadata={"kernelspec": kernel}), path)


def build(folder, environment):
    """Build a chapter and an entry page as make does, and return the site's folder."""
    copy = folder / "_executed"
    table = pd.DataFrame({"x": [-0.001, -0.01]}).round(2).to_html()
    shown = nbformat.v4.new_output("display_data", {"text/html": table})
    code = nbformat.v4.new_code_cell("import common", execution_count=1, outputs=[shown])
    for name in ("one", "quickstart"):
        text = nbformat.v4.new_markdown_cell(f"# {name}\n\n```bash\npython -m pip install .\n```")
        write_chapter(copy / f"book/{name}.ipynb", text, code)
    (copy / "book/_static").mkdir()
    (copy / "book/references.bib").touch()
    toc = "format: jb-book\nroot: book/one\nchapters: [file: book/quickstart]\n"
    (copy / "_toc.yml").write_text(toc)
    shutil.copy(ROOT / "_config.yml", folder)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    outside = {name: value for name, value in os.environ.items() if name not in GITHUB}
    subprocess.run([*command, copy, "-W"], env=outside | environment, cwd=ROOT, check=True)
    return folder / "_build/html"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    return build(tmp_path_factory.mktemp("published"), GITHUB)


@pytest.fixture(scope="module")
def unpublished(tmp_path_factory):
    return build(tmp_path_factory.mktemp("unpublished"), {})


def page(site, name):
    return BeautifulSoup((site / f"book/{name}.html").read_bytes(), "html.parser")


def buttons(site):
    return {a["href"] for a in page(site, "one").select(".article-header-buttons a[href^=http]")}


def shown_and_downloaded(site, name):
    cells = nbformat.read(site / f"_sources/book/{name}.ipynb", 4).cells
    return page(site, name).article.text, "\n".join(cell.source for cell in cells)


def test_the_buttons_lead_to_the_repository_of_the_environment(published):
    assert buttons(published) == {
        "https://github.com/OWNER/NAME",
        "https://github.com/OWNER/NAME/blob/trunk/book/one.ipynb?plain=1",
        "https://mybinder.org/v2/gh/OWNER/NAME/trunk?urlpath=lab/tree/book/one.ipynb",
        "https://colab.research.google.com/github/OWNER/NAME/blob/colab/book/one.ipynb",
    }


def test_a_local_build_has_no_buttons(unpublished):
    assert buttons(unpublished) == set()


def test_installing_starts_from_the_address_if_it_is_known(published, unpublished):
    for text in shown_and_downloaded(published, "quickstart"):
        assert "git clone https://github.com/OWNER/NAME\ncd NAME\npython -m pip install .\n" in text
    for text in shown_and_downloaded(unpublished, "quickstart"):
        assert "python -m pip install ." in text
        assert "git clone" not in text


@pytest.mark.parametrize("name", ["index", "quickstart"])
def test_the_entry_pages_have_the_command_that_gets_the_address(name):
    text = (ROOT / f"book/{name}.ipynb").read_text(encoding="utf-8")
    source = publish.repository(GITHUB)
    assert f"git clone {source.url}" in publish.for_readers(text, f"book/{name}", source)


def test_a_chapter_says_what_it_needs_and_an_entry_page_needs_nothing(published, unpublished):
    for site in (published, unpublished):
        for text in shown_and_downloaded(site, "one"):
            assert text.count("common.py") == text.count("requirements.txt") == 1
            assert text.index("common.py") < text.index("import common")
        assert "common.py" not in "".join(shown_and_downloaded(site, "quickstart"))
    assert page(published, "one").select_one(".needs a")["href"] == "https://github.com/OWNER/NAME"
    assert not page(unpublished, "one").select(".needs a")


def test_a_rounded_zero_has_no_sign(unpublished):
    assert [cell.text for cell in page(unpublished, "one").select("td")] == ["0.00", "-0.01"]


def test_no_address_is_guessed(tmp_path, capsys):
    with pytest.raises(ValueError, match="not GITHUB_SHA"):
        publish.repository(GITHUB | {"GITHUB_SHA": ""})
    with pytest.raises(SystemExit):
        publish.main(["colab", str(tmp_path)])
    assert "GITHUB_REPOSITORY is not set" in capsys.readouterr().err


def test_colab_gets_every_chapter_with_its_code_and_without_myst(tmp_path, monkeypatch):
    for name, value in GITHUB.items():
        monkeypatch.setenv(name, value)
    publish.main(["colab", str(tmp_path)])
    for path in ROOT.glob("book/*.ipynb"):
        first, *cells = nbformat.read(tmp_path / "book" / path.name, 4).cells
        assert "https://github.com/OWNER/NAME" in first.source
        for ours, theirs in zip(nbformat.read(path, 4).cells, cells, strict=True):
            if ours.cell_type == "code" and "jupyter" in ours.metadata:
                title, code = theirs.source.split("\n", 1)
                assert title in ("# @title Code", "# @title Solution")
                assert (code, theirs.metadata.cellView) == (ours.source, "form")
            elif ours.cell_type == "code":
                assert theirs == ours
            else:
                assert not re.search(r"\{[\w:]+\}`|(```|:::)\{|^:label:", theirs.source, re.M)


@pytest.mark.parametrize(
    ("myst", "plain"),
    [
        ("```{exercise} Sum\n:label: ex\n\nAdd $x$.\n```", "**Exercise: Sum**\n\nAdd $x$."),
        ("```{solution-start} ex\n:class: dropdown\n```", "**Solution**\n\n"),
        ("```{solution-end}\n```", ""),
        (":::{prf:proof}\nBy {eq}`eq-a`.\n:::", "**Proof**\n\nBy (eq-a)."),
        ("(top)=\n## See {doc}`mixing`, {ref}`this <top>`", "## See *mixing*, this"),
        ("In [The model](model.ipynb).", "In *The model*."),
        ("$$\n\\frac{a}{b}\n$$ (eq-a)", "$$\n\\frac{a}{b}\n$$ (eq-a)"),
        ("```python\nx = {1}\n```", "```python\nx = {1}\n```"),
    ],
)
def test_plain_markdown(myst, plain):
    assert publish.plain_markdown(myst) == plain


def test_the_first_cell_fetches_the_published_commit_once(tmp_path):
    """With real git, and a pip that only notes its arguments."""
    origin, colab = tmp_path / "origin", tmp_path / "colab"
    write_chapter(origin / "book/one.ipynb")
    (origin / "requirements.txt").write_text("pytest\n\n# Imported by chapters\nruptures>=1\n")
    git = ["git", "-C", origin, "-c", "user.name=test", "-c", "user.email="]
    subprocess.run([*git, "init", "--quiet"], check=True)
    for version in ("published", "later"):
        (origin / "book/common.py").write_text(f"VERSION = {version!r}")
        subprocess.run([*git, "add", "."], check=True)
        subprocess.run([*git, "commit", "--no-gpg-sign", "-qm", version], check=True)
    commit = subprocess.check_output([*git, "rev-parse", "HEAD~"], text=True).strip()

    def run_twice(commit):
        source = publish.Repository(tmp_path.as_uri(), "origin", "trunk", commit)
        publish.write_for_colab(colab, source, origin)
        (colab / "pip.py").write_text("import sys; print(*sys.argv[1:], file=open('asked', 'a'))")
        cell = nbformat.read(colab / "book/one.ipynb", 4).cells[0].source
        script = f"{cell}\n{cell}\nimport common; print(common.VERSION, os.listdir())"
        return subprocess.run(
            [sys.executable, "-c", script], cwd=colab, capture_output=True, text=True
        )

    assert "RuntimeError: " in run_twice("1" * 40).stderr
    assert re.match("published .*one.ipynb", run_twice(commit).stdout)
    assert (colab / "asked").read_text() == "install --quiet ./checkout[arviz] ruptures>=1\n"


def test_colab_installs_whatever_a_chapter_imports():
    shared = set(ROOT.glob("book/*.py")) - {ROOT / "book/conftest.py"}
    sources = [path.read_text(encoding="utf-8") for path in shared]
    for path in ROOT.glob("book/*.ipynb"):
        sources += [c.source for c in nbformat.read(path, 4).cells if c.cell_type == "code"]
    imported = set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            names = [node.module] if hasattr(node, "module") else [a.name for a in node.names]
            imported |= {name.partition(".")[0] for name in names}
    imported -= {*sys.stdlib_module_names, *(path.stem for path in ROOT.glob("book/*.py"))}

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = [*publish.chapter_requirements(), *project["dependencies"], "arviz", "ipython"]
    installed = {canonicalize_name(Requirement(line).name) for line in lines}
    owners = packages_distributions()
    assert "ruptures" in imported
    for module in imported - {"hsfusion"}:
        assert installed & set(map(canonicalize_name, owners[module])), module


def test_the_mirror_takes_only_the_right_files(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"1,2")
    asked, right = [], hashlib.sha256(b"1,2").hexdigest()
    with serving(tmp_path, asked) as address:

        def fill(name, remote, sha256):
            publish.mirror(tmp_path / "mirror", {name: {"url": address + remote, "sha256": sha256}})

        for _ in range(2):
            fill("set/a.csv", "a.csv", right)
        assert len(asked) == 1
        with pytest.raises(ValueError, match="SHA256"):
            fill("set/altered.csv", "a.csv", "0" * 64)
        with pytest.raises(OSError, match="404"):
            fill("set/gone.csv", "gone.csv", right)
    assert {p.name: p.read_bytes() for p in tmp_path.glob("mirror/set/*")} == {"a.csv": b"1,2"}


@pytest.mark.parametrize("umask", [0o022, 0o002, 0o077])
def test_the_mirrors_files_have_the_mode_of_any_other(tmp_path, umask):
    (tmp_path / "a.csv").write_bytes(b"1,2")
    before = os.umask(umask)
    try:
        with serving(tmp_path, []) as address:
            entry = {"url": address + "a.csv", "sha256": hashlib.sha256(b"1,2").hexdigest()}
            publish.mirror(tmp_path / "mirror", {"set/a.csv": entry})
    finally:
        after = os.umask(before)
    assert after == umask
    assert (tmp_path / "mirror/set/a.csv").stat().st_mode & 0o777 == 0o666 & ~umask
    assert (tmp_path / "mirror/set").stat().st_mode & 0o777 == 0o777 & ~umask
