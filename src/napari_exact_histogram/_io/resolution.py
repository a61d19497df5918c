"""Tell a pixel size from a print resolution, which formats store in the same place."""

from dataclasses import replace

from .._request.axes import Axis, measured_axis
from .picture import Picture

_FINEST_PRINT = 1200  # dots per inch
_SCREEN = 72
_USUAL_DOTS_PER_INCH = (
    *(75, 90, 96, 100, 120, 144, 150, 180, 192, 200, 220, 240, 250, 300, 350, 360, 400, 500),
    *(600, 720, 800, 1000, 1200, 1440, 2400, 4800),
)


def is_for_print(axis: Axis) -> bool:
    """Whether an axis's step, if read from a resolution, would say only how large to print."""
    if not axis.symbol or not (inches := axis.size_in("inch")):
        return False
    # Formats that count dots per centimetre or metre round the figure.
    coarsest = _FINEST_PRINT if axis.unit == "inch" else _SCREEN
    usual = any(abs(dots - 1 / inches) < min(0.002 * dots, 1.3) for dots in _USUAL_DOTS_PER_INCH)
    return usual or 1 / inches < coarsest * 1.002


def without_print_size(picture: Picture) -> Picture:
    """Keep a print resolution as just that. The shape that it gives a pixel is real."""
    x, y = picture.axis("X"), picture.axis("Y")
    width, height = x.size_in("inch"), y.size_in("inch")
    if not (width and height and is_for_print(x)):
        return picture
    square = abs(height / width - 1) < 1e-9
    steps = {} if square else {"X": 1, "Y": height / width}
    axes = tuple(
        measured_axis(a.letter, steps.get(a.letter), None) if a.letter in "ZYX" else a
        for a in picture.axes
    )
    return replace(picture, axes=axes, look=picture.look | {"dpi": (1 / width, 1 / height)})
