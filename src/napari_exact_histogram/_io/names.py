"""What a file's name says of its format. Light enough for the command's help to import."""

OUTPUT_FORMATS = ("tif", "ome.tif", "png", "npy", "zarr", "ome.zarr")
COMPRESSIONS = ("zlib", "lzw", "zstd")

_FORMAT_OF_ENDING = {name: name for name in OUTPUT_FORMATS} | {
    **dict.fromkeys(("tiff", "btf", "tf8"), "tif"),
    **dict.fromkeys(("ome.tiff", "ome.btf", "ome.tf8"), "ome.tif"),
    **dict.fromkeys(("jpg", "jpeg", "jpe"), "jpg"),
}
_ONLY_READ = (".lsm", ".stk", ".svs", ".bmp", ".companion.ome")


def split_name(name: str) -> tuple[str, str | None]:
    """Return a file name's stem and the format that its ending stands for, if any."""
    for ending in sorted(_FORMAT_OF_ENDING, key=len, reverse=True):
        if name.lower().endswith(f".{ending}"):
            return name[: -len(ending) - 1], _FORMAT_OF_ENDING[ending]
    return name, None


def is_built_in(name: str) -> bool:
    """Whether a file of this name is an image that is read without bioio."""
    return split_name(name)[1] is not None or name.lower().endswith(_ONLY_READ)


def output_format(name: str) -> str:
    """Return the format to write a file of this name in."""
    _, found = split_name(name)
    if found == "jpg" or name.lower().endswith((".webp", ".gif", ".heic", ".avif")):
        raise ValueError(
            f"{name}: JPEG and other lossy formats change pixel values, which would spoil the "
            "exact histogram. Write PNG or TIFF."
        )
    if found is None:
        raise ValueError(f"{name}: an output's name must end in .{', .'.join(OUTPUT_FORMATS)}.")
    return found
