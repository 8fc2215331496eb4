import dataclasses
import inspect

import hsfusion as hf
from hsfusion.model.plan import Options


def test_the_options_are_fits_with_the_same_defaults():
    arguments = inspect.signature(hf.fit).parameters
    shaping = arguments.keys() - {"y", "seed", "progress", "check"}
    assert {x.name: x.default for x in dataclasses.fields(Options)} == {
        name: arguments[name].default for name in shaping
    }
