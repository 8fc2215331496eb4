"""The way from draws to change points, segments and regions, which may import ``inputs``,
``model``, ``samplers`` and ``filtering``.
"""
