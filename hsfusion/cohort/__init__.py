"""Tables of series. ``many`` fits each alone, and ``shared`` fits them together, in three steps:

1. ``sites`` fits each series alone, and takes it as a normal state-space model.
2. ``chain`` draws the shared changes of those models, by ``windows`` and their ``messages``,
   and any slow ``wander`` between them.
3. The filter fits each series again, with a far higher chance of a jump at those changes.

``tables`` reads the input. ``posterior`` is the result, with its ``changes`` and its ``plot``.
"""

from .many import fit_many
from .posterior import SharedPosterior
from .shared import fit_shared

__all__ = ["SharedPosterior", "fit_many", "fit_shared"]
