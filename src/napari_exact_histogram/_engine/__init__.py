"""Blocks, the Gaussian, counting, cutting and ranking. Knows no method by name.

The engine sees one slice at a time, with axes (channel, *spatial). All floating-point work is
done on grids that depend on the slice's shape alone, so chunks and threads change no result.
"""
