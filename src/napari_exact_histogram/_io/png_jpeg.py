"""PNG, and JPEG for reading only. Both are decoded whole."""

import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import ExifTags
from PIL.ImageFile import ImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile

from .._request.axes import Axis, measured_axis
from .blocks import Progress
from .errors import UnreadableError
from .limits import check_loadable
from .picture import Picture, upright

_PNG_DEPTH_BYTE = 24
_PNG_HEADER_BYTES = 33  # the signature and the IHDR chunk

# The Pillow classes are used directly because Image.open has a pixel limit of its own, below ours.


def read_png(path: Path) -> Picture:
    with PngImageFile(path) as image:
        if image.n_frames > 1:
            raise UnreadableError("it is an animated PNG. Save its frames as a TIFF stack.")
        content = path.read_bytes()
        channels = 3 if image.mode == "P" else len(image.getbands())
        dtype = np.dtype(np.uint16 if content[_PNG_DEPTH_BYTE] == 16 else np.uint8)
        check_loadable((*image.size, channels), dtype, "a PNG")
        orientation = _orientation(image)
        data = imagecodecs.png_decode(content)  # Pillow would cut 16-bit colour to 8 bits
        if image.mode == "P" and (data[..., :3] == data[..., :1]).all():  # a palette of greys
            data = data[..., 0] if data.shape[-1] == 3 else data[..., [0, 3]]
        return upright(_picture(data, image), orientation)


def read_jpeg(path: Path) -> Picture:
    with JpegImageFile(path) as image:
        check_loadable((*image.size, len(image.getbands())), np.dtype(np.uint8), "a JPEG")
        data = np.asarray(image if image.mode in ("L", "RGB") else image.convert("RGB"))
        return upright(_picture(data, image), _orientation(image))


def _orientation(image: ImageFile) -> int:
    return image.getexif().get(ExifTags.Base.Orientation, 1)


def _picture(data: np.ndarray, image: ImageFile) -> Picture:
    # 72 stands for "unknown": cameras write it, and Pillow supplies it.
    x, y = (None if dots in (0, 72) else 1 / dots for dots in image.info.get("dpi", (0, 0)))
    axes = (measured_axis("Y", y, "inch"), measured_axis("X", x, "inch"), Axis("S"))
    return Picture(data, axes[: data.ndim], alpha=data.shape[2:] in ((2,), (4,)))


def arrange_for_png(picture: Picture) -> Picture:
    """Return the picture as rows, columns and colours, if it is one such plane."""
    picture = picture.squeezed()
    letters, shape = picture.letters, picture.data.shape
    colours = shape[letters.index("S")] - picture.alpha if "S" in letters else 1
    if sorted(letters) not in (["X", "Y"], ["S", "X", "Y"]) or colours not in (1, 3):
        raise ValueError(
            f"PNG holds one grey or RGB plane, and this image has axes {letters} of shape "
            f"{shape}. Write TIFF or zarr, or correct the axes with --axes."
        )
    check_loadable(shape, picture.data.dtype, "a PNG")
    return picture.transposed([letters.index(letter) for letter in "YXS" if letter in letters])


def write_png(path: Path, picture: Picture, progress: Progress) -> None:
    dtype = np.dtype(picture.data.dtype).newbyteorder("=")
    if dtype not in (np.uint8, np.uint16):
        raise ValueError(
            f"PNG holds only uint8 and uint16, so it cannot keep this {dtype} result exactly. "
            "Write TIFF, NumPy or zarr."
        )
    content = bytes(imagecodecs.png_encode(np.ascontiguousarray(picture.data, dtype)))
    path.write_bytes(
        content[:_PNG_HEADER_BYTES] + _pixel_size_chunk(picture) + content[_PNG_HEADER_BYTES:]
    )


def _pixel_size_chunk(picture: Picture) -> bytes:
    """Return a pHYs chunk, which imagecodecs does not write, or nothing if it cannot be filled."""
    axes = picture.axis("X"), picture.axis("Y")
    per_metre = [round(1 / size) for a in axes if a.symbol and (size := a.size_in("meter"))]
    if len(per_metre) < 2 or not all(0 < count < 2**31 for count in per_metre):
        return b""
    body = b"pHYs" + struct.pack(">IIB", *per_metre, 1)
    return struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
