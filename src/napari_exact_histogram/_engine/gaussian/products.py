"""Matrix products in pieces so small that BLAS does each on the calling thread.

BLAS's threads would slow ours several times over, and their number would change the rounding.
Limiting them instead is a setting of the whole process, which others may be changing too.
"""

import numpy as np

_LARGEST_PRODUCT = 2**18  # multiplications; OpenBLAS starts its threads above this
_ALIGNMENT = 16


def multiply(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """As ``np.matmul(left, right, out=out)``."""
    (rows, columns), inner = out.shape[-2:], left.shape[-1]
    if rows * inner * columns <= _LARGEST_PRODUCT or max(rows, columns) <= _ALIGNMENT:
        np.matmul(left, right, out=out)
        return
    most = _LARGEST_PRODUCT // (inner * min(rows, columns))
    block = max(most - most % _ALIGNMENT, _ALIGNMENT)
    if rows >= columns:
        end = rows - rows % block
        multiply(_in_blocks(left, block), right[..., None, :, :], _in_blocks(out, block))
        if end < rows:
            multiply(left[..., end:, :], right, out[..., end:, :])
    else:
        end = columns - columns % block
        right_blocks, out_blocks = (_in_blocks(array.mT, block).mT for array in (right, out))
        multiply(left[..., None, :, :], right_blocks, out_blocks)
        if end < columns:
            multiply(left, right[..., end:], out[..., end:])


def _in_blocks(matrices: np.ndarray, block: int) -> np.ndarray:
    """A view of the whole blocks of rows, along a new third-last axis."""
    *lead, rows, columns = matrices.shape
    return matrices[..., : rows - rows % block, :].reshape(*lead, -1, block, columns)
