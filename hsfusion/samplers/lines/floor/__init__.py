"""A Markov chain for the horseshoe with a floor, for cohorts and for the pilots of counts.

The level may also drift, and the noise may have an autoregressive part ``u``::

    y[i] = theta[i] + u[i] + white noise
    theta[i] = theta[i - 1] + drift, plus a jump if the edge is active
    u[i] = phi * u[i - 1] + innovation

Start reading at ``sweep``.
The decorators ``kernel``, ``borrowing`` and ``inlined`` only compile.

=============== ===================================================================================
``state``       What a chain holds, and ``starts`` where it begins.
``kalman``      Steps 1 and 3: the messages, and the draw of the levels.
``edges``       Step 2: birth, death and shift. ``pairs`` has the same for both ends of a block,
                and ``jump_prior`` the law of a jump.
``background``  The sizes of the drift and of the correlated noise.
``scales``      Step 4: sigma, tau and the floor.
``../layers``   Step 5.
``pooling``     With ``../cells``, the line of points or cells that the steps run on.
``evidence``    A model's likelihood, for the choice of model.
=============== ===================================================================================
"""
