import dataclasses
import inspect

import numpy as np
import pytest

import hsfusion as hf
from hsfusion.model.plan import Options


def test_the_options_are_fits_with_the_same_defaults():
    arguments = inspect.signature(hf.fit).parameters
    shaping = arguments.keys() - {"y", "seed", "progress", "check"}
    assert {x.name: x.default for x in dataclasses.fields(Options)} == {
        name: arguments[name].default for name in shaping
    }


def test_options_are_checked_without_data_and_stay_as_checked():
    with pytest.raises(ValueError, match="does not go with"):
        Options(noise="student", sampler="gibbs")
    options = Options(draws=np.int8(100))
    assert type(options.draws) is int
    with pytest.raises(dataclasses.FrozenInstanceError):
        options.draws = 0
