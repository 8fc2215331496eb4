"""The summary, the plots and the export of a fit, which may import ``inputs``, ``model``,
``samplers``, ``filtering``, ``changes`` and ``diagnostics``.
"""
