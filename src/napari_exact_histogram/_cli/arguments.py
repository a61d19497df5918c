"""The command's arguments and help."""

import argparse
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from .._arrays.options import COLORS
from .._io.formats import OUTPUT_FORMATS
from .._orderings import ORDERINGS
from ..baselines import _BASELINES

_COMMANDS = {
    "equalize": "Give images an exactly flat histogram.",
    "specify": "Give images exactly a target histogram.",
    "order-map": "Write each pixel's rank, from 1 to N.",
    "baseline": "Apply a conventional method, whose histogram is inexact.",
    "run": "Replay a recipe saved by a widget, by Python or with --save-recipe.",
}
_CAUTION = "Results are for viewing and preprocessing. Measure intensities on the originals."


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="exact-histogram",
        description="Exact histogram equalization and specification, for files of any size.",
        epilog=_CAUTION,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=version("napari-exact-histogram"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, epilog=_CAUTION, allow_abbrev=False
        )
        if name == "run":
            command.add_argument("recipe", metavar="RECIPE", help="a recipe's JSON file")
        _add_files(command)
        if name in ("specify", "baseline"):
            _add_target(command)
        if name != "run":
            _add_method(command, name)
        _add_scope(command, name)
        _add_running(command)
    return parser


def _list_of(kind: Callable[[str], Any], what: str) -> Callable[[str], tuple[Any, ...]]:
    def parse(text: str) -> tuple[Any, ...]:
        try:
            return tuple(kind(item.strip()) for item in text.split(","))
        except ValueError:
            raise argparse.ArgumentTypeError(f"give {what} with commas between them") from None

    return parse


def _number(text: str) -> int | float:
    try:
        return int(text)  # a float would round a 64-bit value
    except ValueError:
        return float(text)


def _frame(text: str) -> int | str:
    if text != "mean" and not text.removeprefix("-").isdecimal():
        raise argparse.ArgumentTypeError("give a frame's number, or 'mean'")
    return text if text == "mean" else int(text)


def _add_files(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "inputs", nargs="+", metavar="INPUT", help="a file, a folder, or a pattern like '**/*.tif'"
    )
    command.add_argument("output", metavar="OUTPUT", help="a file for one input, or a folder")
    group = command.add_argument_group("files")
    add = group.add_argument
    add("--format", choices=OUTPUT_FORMATS, help="of the files in a folder (default: the input's)")
    add("--series", type=int, metavar="N", help="which image of a file that holds several, from 0")
    add("--save-recipe", metavar="FILE", help="also save the settings, for 'run' and the widgets")
    add = group.add_mutually_exclusive_group().add_argument
    add("--overwrite", action="store_true", help="replace outputs that exist")
    add("--skip-existing", action="store_true", help="leave inputs whose output exists")


def _add_target(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("target")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--target",
        help="a CSV file, or adaptive[:STRENGTH] (the default), uniform, gaussian[:MEAN,STD], "
        "mixture:MEAN,STD,WEIGHT,..., curve:POSITION,HEIGHT,... or scipy:NAME,PARAMETER,...",
    )
    add(
        "--reference",
        action="append",
        metavar="IMAGE",
        help="match this image, or the mean distribution of a folder, a pattern or several",
    )
    add(
        "--match-frame",
        type=_frame,
        metavar="N|mean",
        help="match every frame of an input to its frame N, from 0, or to their mean distribution",
    )
    group.add_argument("--reference-mask", metavar="IMAGE", help="non-zero where they count")


def _add_method(command: argparse.ArgumentParser, name: str) -> None:
    add = command.add_argument_group("method").add_argument
    if name == "baseline":
        add("--method", choices=list(_BASELINES), help="default: equalize; with a target, specify")
        add("--p", type=float, help="the norm for ramos: 1, 2 or inf (default)")
        sizes = _list_of(int, "whole numbers")
        add("--kernel-size", type=sizes, metavar="N,...", help="clahe's tile, in pixels")
        add("--clip-limit", type=float, metavar="X", help="clahe's contrast limit (default: 0.01)")
    else:
        add("--method", choices=list(ORDERINGS), help="the pixel order (default: local-contrast)")
        add("--sigma", type=float, help="the Gaussian's width in pixels (default: 50)")
        add("--seed", type=int, help="for --method random (default: 0)")
    if name == "order-map":
        add("--map", choices=("smoothed", "local-contrast", "ties"), help="write this, not ranks")
    else:
        add("--levels", type=int, metavar="N", help="the number of output levels")
        add("--dtype", help="the output's type, such as uint8 or float32 (default: the input's)")


def _add_scope(command: argparse.ArgumentParser, name: str) -> None:
    about = (
        "These replace the recipe's own settings."
        if name == "run"
        else "By default each time point and channel gets its own histogram, Z, Y and X are space, "
        "RGB is pooled and alpha passes through."
    )
    group = command.add_argument_group("axes and pixels", about)
    add = group.add_mutually_exclusive_group().add_argument
    add("--scope", choices=("plane", "volume", "whole"), help="what gets one histogram")
    add(
        "--stack-axes",
        type=_list_of(str, "axes"),
        metavar="AXIS,...",
        help="the axes to loop over, by letter or number, or 'none'",
    )
    add = group.add_argument
    add("--axes", metavar="LETTERS", help="what the axes are, such as TZYX, or YXS for RGB")
    add("--channel-axis", metavar="AXIS", help="the axis that holds colour, or 'none'")
    add("--color", choices=COLORS, help="how channels are treated")
    add("--alpha", action=argparse.BooleanOptionalAction, help="the last channel is alpha")
    numbers = _list_of(_number, "numbers")
    if name != "baseline":
        add("--spacing", type=numbers, metavar="SIZE,...", help="the voxel size along spatial axes")
    add("--mask", metavar="IMAGE", help="non-zero where pixels take part")
    add("--ignore-value", type=numbers, metavar="X,...", help="leave out pixels of these values")


def _add_running(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("running").add_argument
    add("--workers", type=int, metavar="N", help="the number of threads (default: every core)")
    add("--scheduler", metavar="ADDRESS", help="run on the dask cluster at this address")
    add("--quiet", "-q", action="store_true", help="print only warnings and errors")
