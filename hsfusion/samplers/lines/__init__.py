"""The collapsed sampler for sequences, which the book's chapter on mixing teaches.

``kalman`` is its filter. ``edges`` and ``pairs`` update the variances with theta integrated out,
and ``sweep`` puts them in order.
"""
