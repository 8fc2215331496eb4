"""Imports go one way."""

import pytest
from imports import MODULES, ROOT, imported_by

#: From the bottom up. Two that share a line never import each other.
LAYERS = [
    {"priors"},
    {"inputs"},
    {"model"},
    {"samplers", "filtering"},
    {"changes"},
    {"diagnostics"},
    {"display"},
    {"posterior"},
    {"fitting"},
    {"cohort"},
]
HEIGHT = {name: k for k, layer in enumerate(LAYERS) for name in layer}
COMPANIONS = {"lasso", "simulation", "theory", "datasets"}
FAMILIES = {"lines", "trees"}


def allowed(importer, imported):
    """Whether one module may import another. Neither name starts with ``hsfusion``."""
    (home, *within), (away, *inside) = importer.split("."), imported.split(".")
    if home in ("", *COMPANIONS) or away.startswith("_"):
        return True
    if home.startswith("_") or away in ("", *COMPANIONS):
        return False
    if away == "priors":
        return home in ("model", "samplers", "filtering") or HEIGHT[home] >= HEIGHT["posterior"]
    if home == away == "samplers" and inside and inside[0] in FAMILIES:
        return within[:1] in (inside[:1], ["chains"])
    return home == away or HEIGHT[away] < HEIGHT[home]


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
        ("samplers.chains", "filtering.running"),
        ("filtering.drawing", "samplers.trace"),
        ("priors", "model.plan"),
        ("priors", "inputs.conversion"),
        ("inputs.graphs", "priors"),
        ("diagnostics.cautions", "display.summary"),
        ("fitting", "cohort.tables"),
        ("display.plot", "posterior"),
        ("_step_fit", "changes.votes"),
        ("fitting", "simulation"),
        ("posterior", ""),
    ],
)
def test_the_rule_refuses_an_import_against_the_flow(importer, imported):
    assert not allowed(importer, imported)


def test_every_folder_and_file_has_a_place():
    names = {name.split(".")[1] for name in MODULES if "." in name}
    assert {x for x in names if not x.startswith("_")} - COMPANIONS == set(HEIGHT)
    assert {x.parent.name for x in ROOT.glob("samplers/*/*.py")} == FAMILIES
