"""The parts of the model that lie around the level, on sequences.

A sweep draws the level, and then lets each layer redraw its own part given the others. A
layer hands back new weights or values through ``floor.state.Points``, so the level and the other
layers need know nothing of it. It is a module with

``Layer``
    a named tuple, which holds its state in one chain;
``start(model, rngs)``
    which returns one of those for each chain, or none if the model does not have this part;
``redraw(layer, model, chain, trace, sweep, rng)``
    a kernel.
"""

from collections.abc import Callable
from typing import Any

from numba.extending import overload
from numpy.random import Generator

from ....model.specification import Model
from . import bends, noise_size, tails

#: In the order in which they are redrawn. The last two leave the drawn levels out of date.
LAYERS = tails, noise_size, bends
REDRAW = {module.Layer: module.redraw for module in LAYERS}


def start_layers(model: Model, rngs: list[Generator]) -> list[tuple]:
    """For each chain, the layers that the model has."""
    wanted = [states for module in LAYERS if (states := module.start(model, rngs))]
    return [tuple(states[k] for states in wanted) for k in range(len(rngs))]


def redraw_layers(layers: tuple, *given: Any) -> None:
    """Redraw each in turn."""
    for layer in layers:
        REDRAW[type(layer)](layer, *given)


@overload(redraw_layers)
def _compiled(layers: Any, *given: Any) -> Callable[..., None]:
    """The same loop for numba, which cannot loop over several types. It sees their types here, so
    only the layers in use are compiled."""
    if not len(layers):
        return _nothing
    redraw = REDRAW[layers[0].instance_class]

    def first_and_rest(layers: Any, *given: Any) -> None:
        redraw(layers[0], *given)
        redraw_layers(layers[1:], *given)

    return first_and_rest


def _nothing(layers: Any, *given: Any) -> None:
    pass
