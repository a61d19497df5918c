"""The controls for an ordering, a baseline and the output."""

from collections.abc import Collection
from typing import Any

from magicgui.widgets import ComboBox, FloatSpinBox, SpinBox, Widget

from ..._engine.limits import MAX_LEVELS
from ..._orderings import ORDERINGS
from ...baselines import _BASELINES


def _registry_choice(registry: dict[str, Any], name: str, label: str) -> ComboBox:
    return ComboBox(
        name=name,
        label=label,
        choices=[(entry.label, key) for key, entry in registry.items()],
        tooltip="\n".join(f"{entry.label}: {entry.summary}" for entry in registry.values()),
    )


def _count_box(for_zero: str, **options: Any) -> FloatSpinBox:
    """Return a box for a whole number with a word for 0, which magicgui's SpinBox cannot show."""
    box = FloatSpinBox(**options)
    box.native.setDecimals(0)
    box.native.setSpecialValueText(for_zero)
    box.native.setKeyboardTracking(False)
    return box


def ordering_choice() -> ComboBox:
    return _registry_choice(ORDERINGS, "method", "Ordering")


def baseline_choice() -> ComboBox:
    return _registry_choice(_BASELINES, "baseline", "Method")


class ParameterControls:
    """A control for each option that only some orderings and baselines take."""

    def __init__(self) -> None:
        sigma = FloatSpinBox(
            name="sigma",
            label="Sigma",
            value=50,
            min=0.01,
            max=1e9,
            tooltip="The width of the neighbourhood that orders equal pixels, in pixels of the\n"
            "finest axis. The result depends little on it.",
        )
        sigma.native.setSuffix(" px")
        seed = SpinBox(
            name="seed", label="Seed", max=2**31 - 1, tooltip="The same seed gives the same result."
        )
        p = ComboBox(
            name="p",
            label="Error norm",
            choices=[
                ("Largest (p = ∞)", float("inf")),
                ("Squared (p = 2)", 2),
                ("Absolute (p = 1)", 1),
            ],
            tooltip="The error from the target that Ramos specification makes least.",
        )
        kernel_size = _count_box(
            "Automatic",
            name="kernel_size",
            label="Tile size",
            max=2**16,
            tooltip="The side of CLAHE's tiles in pixels. Automatic is an eighth of the image.",
        )
        clip_limit = FloatSpinBox(
            name="clip_limit",
            label="Clip limit",
            value=0.01,
            min=0.001,
            max=1,
            step=0.005,
            tooltip="CLAHE's limit on contrast. Higher gives more contrast and more noise.",
        )
        self.controls: list[Any] = [sigma, seed, p, kernel_size, clip_limit]

    def refresh(self, taken: Collection[str]) -> None:
        for control in self.controls:
            control.visible = control.name in taken

    def ordering_options(self, method: str) -> dict[str, Any]:
        return {"method": method, **self._values(ORDERINGS[method].options)}

    def baseline_options(self, baseline: str) -> dict[str, Any]:
        return {"baseline": baseline, **self._values(_BASELINES[baseline].options)}

    def _values(self, taken: Collection[str]) -> dict[str, Any]:
        options = {c.name: c.value for c in self.controls if c.name in taken}
        if "kernel_size" in options:
            options["kernel_size"] = int(options["kernel_size"]) or None
        return options


class OutputControls:
    """The result's type and number of levels."""

    def __init__(self) -> None:
        self._takes_levels = True
        self.dtype = ComboBox(
            name="dtype",
            label="Output type",
            choices=[
                ("Automatic", None),
                ("8-bit", "uint8"),
                ("16-bit", "uint16"),
                ("32-bit float, 0 to 1", "float32"),
            ],
            tooltip="Automatic is the input's type, or the reference's when matching one.",
        )
        self.levels = _count_box(
            "All",
            name="levels",
            label="Levels",
            max=MAX_LEVELS,
            tooltip="How many grey levels the result has: 4096 gives 0 to 4095.\n"
            "0 uses all that the type has, up to 65,536.",
        )
        self.controls: list[Widget] = [self.dtype, self.levels]

    def refresh(self, takes_levels: bool) -> None:
        self._takes_levels = self.levels.visible = takes_levels

    def options(self) -> dict[str, Any]:
        levels = int(self.levels.value) if self._takes_levels else None
        options = {"dtype": self.dtype.value, "levels": levels}
        return {name: value for name, value in options.items() if value}
