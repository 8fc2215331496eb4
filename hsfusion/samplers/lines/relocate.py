"""A limit on the relocation of jumps, for the sampler in ``floor``."""

#: A jump whose variance times its window's width is larger than this is sure of its place at that
#: scale. That changes only the effort.
SHARP = 2000.0
