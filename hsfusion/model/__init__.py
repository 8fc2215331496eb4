"""The way from checked options to a model on plain arrays, which may import ``inputs`` and the
priors.
"""
