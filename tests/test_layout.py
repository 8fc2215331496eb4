"""Imports go one way."""

import ast
import re

import pytest
from imports import MODULES, ROOT, imported_by

FOLDERS = ["inputs", "model", "samplers", "filtering", "changes", "diagnostics", "display"]
COMPANIONS = {"lasso", "simulation", "theory", "datasets"}
FAMILIES = {"lines", "trees"}


def allowed(importer, imported):
    """Whether one module may import another. Neither name starts with ``hsfusion``."""
    (home, *within), (away, *inside) = importer.split("."), imported.split(".")
    if home in ("", *COMPANIONS) or away.startswith("_"):
        return True
    if home.startswith("_") or away in ("", *COMPANIONS):
        return False
    if home == "priors":
        return imported == "model.specification"
    if home not in FOLDERS:
        return True
    if away not in FOLDERS:
        return away == "priors" and home in ("model", "filtering")
    if home == away == "samplers" and inside and inside[0] in FAMILIES:
        return within[:1] in (inside[:1], ["chains"])
    return FOLDERS.index(away) <= FOLDERS.index(home)


@pytest.mark.parametrize("module", MODULES)
def test_a_module_imports_only_what_its_place_allows(module):
    own, others = module.partition(".")[2], (x.partition(".")[2] for x in imported_by(module))
    assert [other for other in others if not allowed(own, other)] == []


@pytest.mark.parametrize(
    ("importer", "imported"),
    [
        ("inputs.graphs", "samplers.trees.forest"),
        ("model.plan", "diagnostics"),
        ("samplers.trees.edges", "samplers.lines.edges"),
        ("samplers.lines.sweep", "samplers.trees"),
        ("samplers.global_scale", "samplers.lines.kalman"),
        ("samplers.gibbs", "priors"),
        ("display.plot", "posterior"),
        ("_step_fit", "changes.votes"),
        ("fitting", "simulation"),
        ("posterior", ""),
    ],
)
def test_the_rule_refuses_an_import_against_the_flow(importer, imported):
    assert not allowed(importer, imported)


def test_every_folder_has_a_place():
    folders = {name.split(".")[1] for name in MODULES if name.count(".") > 1}
    assert folders - COMPANIONS == set(FOLDERS)
    assert {x.parent.name for x in ROOT.glob("samplers/*/*.py")} == FAMILIES


@pytest.mark.parametrize("folder", [*FOLDERS, *(f"samplers/{x}" for x in sorted(FAMILIES))])
def test_a_folder_says_what_it_may_import(folder):
    docstring = ast.get_docstring(ast.parse((ROOT / folder / "__init__.py").read_bytes()))
    _, named = " ".join(docstring.split("\n\n")[0].split()).split("may import")
    assert re.findall(r"``(\w+)``", named) == FOLDERS[: FOLDERS.index(folder.split("/")[0])]
