"""The default on sequences: one filter that sums over the changes.

::

    y = level + season + covariates + noise     level = jumps + drift + a slope that may bend
    noise = white + autoregressive              with outliers, heavy tails and a changing size

For counts the level is a log rate or a logit, and the white noise is their overdispersion.

In reading order:

=============== ====================================================================================
``series``      The data as the kernels read them. ``problem`` makes that of a plan.
``laws``        The model's parts, their parameters, and the one table of priors.
``beliefs``     What one hypothesis knows, and how a point changes that.
``counts``      The same for a count.
``jumps``       The prior of a jump.
``ladder``      The filter: forward for the likelihood, and backward for draws of the changes.
``messages``    What later points say of a state.
``smoother``    The levels, given the changes.
``search``      One model's likeliest parameters and its evidence; then a sample of its parameters.
``linear``      The coefficients of seasons and covariates.
``contest``     Which models are tried, and from where.
``blocks``      A shortcut for long, clean series.
``candidates``  Those models with and without seasons, and their shares of the draws.
``sketches``    Draws of the changes, with those in the gaps.
``drawing``     From those to a fit's draws.
``running``     All of it, in turn. ``report`` is what a result keeps of that.
=============== ====================================================================================
"""
