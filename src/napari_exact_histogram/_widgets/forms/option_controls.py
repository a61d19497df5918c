"""Controls for the array functions' options, labelled and explained by the option table."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from magicgui.widgets import ComboBox, FloatSlider, FloatSpinBox, LineEdit, SpinBox, Widget
from qtpy.QtWidgets import QDoubleSpinBox

from ..._checks import as_tuple
from ..._engine.limits import MAX_LEVELS
from ..._orderings import ORDERINGS
from ..._slicing.options import OPTIONS
from ...baselines._registry import BASELINES
from ...layers._display import output_range
from ..canvas.messages import CHOICE_TEXTS
from .parts import Choice

_TYPES: dict[Any, str] = {None: "Automatic", **CHOICE_TEXTS["dtype"]}


def described(name: str, more: str = "") -> dict[str, Any]:
    """Return the name, label and tooltip of an option's control."""
    option = OPTIONS[name]
    tooltip = f"{option.help[0].upper()}{option.help[1:]}.\n{more}".strip()
    return {"name": name, "label": option.label, "tooltip": tooltip}


def choice_of(name: str, texts: Mapping[Any, str], more: str = "") -> ComboBox:
    """Return a list of an option's choices. Those in `texts` come first, in its words."""
    values = dict.fromkeys([*texts, *OPTIONS[name].choices])
    choices = [(texts.get(value) or value.capitalize(), value) for value in values]
    return ComboBox(choices=choices, **described(name, more))


def share_slider(value: float, **description: Any) -> FloatSlider:
    slider = FloatSlider(value=value, min=0, max=1, step=0.01, **description)
    # magicgui heeds the number beside it only once that is left, and not the wheel or an arrow key.
    number = slider.native.findChild(QDoubleSpinBox)
    number.setKeyboardTracking(False)

    def follow(shown: float) -> None:
        if abs(shown - slider.value) > 0.006:  # and not just the slider's own value, rounded
            slider.value = shown

    number.valueChanged.connect(follow)
    return slider


class NumberOrWord(FloatSpinBox):
    """A number whose least value stands for a word, which magicgui's SpinBox cannot show."""

    def __init__(self, word: str, meaning: Any = None, decimals: int = 0, **options: Any) -> None:
        super().__init__(step=1, **options)
        self._meaning = meaning
        self.native.setDecimals(decimals)
        self.native.setSpecialValueText(word)
        self.native.setKeyboardTracking(False)

    def option(self) -> Any:
        if self.value == self.min:
            return self._meaning
        return self.value if self.native.decimals() else int(self.value)

    def show_option(self, value: Any) -> None:
        self.value = self.min if value == self._meaning else value


class Numbers(LineEdit):
    """Numbers with spaces between them."""

    def __init__(self, placeholder: str, **options: Any) -> None:
        super().__init__(**options)
        self.native.setPlaceholderText(placeholder)

    def option(self) -> tuple[float, ...] | None:
        return tuple(map(self._number, self.value.replace(", ", " ").split())) or None

    def show_option(self, value: Any) -> None:
        self.value = " ".join(map(repr, as_tuple(value)))

    def _number(self, word: str) -> float:
        try:
            return int(word) if word.lstrip("+-").isdigit() else float(word)
        except ValueError:
            raise ValueError(
                f"“{self.label}”: {word!r} is not a number. Write numbers with spaces between "
                "them and a point for decimals."
            ) from None


def options_in(controls: Collection[Any]) -> dict[str, Any]:
    """Return what the controls show, by their names. What is left to its default is left out."""
    values = {c.name: c.option() if hasattr(c, "option") else c.value for c in controls}
    return {name: value for name, value in values.items() if value is not None}


def show_options(controls: Collection[Any], options: Mapping[str, Any]) -> None:
    for control in (control for control in controls if control.name in options):
        if hasattr(control, "show_option"):
            control.show_option(options[control.name])
        elif options[control.name] is not None:
            control.value = options[control.name]


def _registry_choice(registry: Mapping[str, Any], name: str, label: str) -> ComboBox:
    return ComboBox(
        name=name,
        label=label,
        choices=[(entry.label, key) for key, entry in registry.items()],
        tooltip="\n".join(f"{entry.label}: {entry.summary}" for entry in registry.values()),
    )


def ordering_choice(default: str) -> ComboBox:
    choice = _registry_choice(ORDERINGS, "method", OPTIONS["method"].label)
    choice.value = default
    return choice


def baseline_choice() -> ComboBox:
    return _registry_choice(BASELINES, "baseline", "Method")


class ParameterControls:
    """A control for each option that only some orderings and baselines take."""

    def __init__(self) -> None:
        sigma = NumberOrWord("Automatic", decimals=2, max=1e9, **described("sigma"))
        sigma.native.setSuffix(" px")
        norms = {np.inf: "Largest error (p = ∞)", 2: "Squared (p = 2)", 1: "Absolute (p = 1)"}
        self.controls: list[Any] = [
            sigma,
            Numbers("the layer's scale", **described("spacing")),
            SpinBox(max=2**31 - 1, **described("seed")),
            choice_of("p", norms),
            Numbers("an eighth of the image", **described("kernel_size")),
            FloatSpinBox(value=0.01, max=1, step=0.005, **described("clip_limit")),
        ]

    def refresh(self, taken: Collection[str]) -> None:
        for control in self.controls:
            control.visible = control.name in taken

    def ordering_options(self, method: str) -> dict[str, Any]:
        return {"method": method, **self._values(ORDERINGS[method].options)}

    def baseline_options(self, baseline: str) -> dict[str, Any]:
        options = self._values(BASELINES[baseline].options)
        if len(options.get("kernel_size", ())) == 1:
            [options["kernel_size"]] = options["kernel_size"]
        return {"baseline": baseline, **options}

    def _values(self, taken: Collection[str]) -> dict[str, Any]:
        return options_in([control for control in self.controls if control.name in taken])


class _TypeChoice(Choice):
    """The usual types, and any other that a recipe names."""

    def __init__(self) -> None:
        self._texts = dict(_TYPES)
        more = "Automatic is the input's type, or the reference's when matching one."
        super().__init__(
            lambda: [(text, name) for name, text in self._texts.items()], **described("dtype", more)
        )

    def show_option(self, value: Any) -> None:
        name = None if value is None else np.dtype(value).name
        self._texts.setdefault(name, str(name))
        self.reset_choices()
        self.value = name


class OutputControls:
    """The result's type and number of levels and, with `ssim`, its refinement."""

    def __init__(self, ssim: bool = False) -> None:
        self._takes_levels = True
        self.dtype = _TypeChoice()
        more = "4096 gives 0 to 4095. All is what the type has, up to 65,536."
        self.levels = NumberOrWord("All", max=MAX_LEVELS, **described("levels", more))
        self.controls: list[Widget] = [self.dtype, self.levels]
        if ssim:
            self.controls.append(NumberOrWord("None", max=1000, **described("optimize_ssim")))

    def refresh(self, takes_levels: bool) -> None:
        self._takes_levels = self.levels.visible = takes_levels

    def options(self) -> dict[str, Any]:
        return options_in([c for c in self.controls if self._takes_levels or c is not self.levels])

    def range_for(self, image_dtype: Any) -> tuple[float, float]:
        options = self.options()
        return output_range(image_dtype, options.get("levels"), options.get("dtype"))
