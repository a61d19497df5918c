"""The form that all widgets but Compare share. Its collaborators preview, apply and save."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from magicgui.widgets import Widget
from napari.layers import Image, Labels, Shapes
from napari.utils.notifications import show_info

from ..._request.history import History
from ..._request.step import Step
from ...layers._layer_step import LayerRequest
from ...layers._replay import pools_layers
from ...layers._requests import requests_for, step_for
from ...layers._source import Source
from ..canvas.messages import notify_of_warnings
from ..canvas.selection import selection_kept
from ..canvas.stacking import outline, showing_through
from ..jobs.recipes import channels_of, steps_by_form
from ..jobs.report import Report, is_one_spike
from .applier import Applier
from .calibration import CalibrationOffer
from .channel_settings import ChannelSettings
from .charts import ChartSeries, Histograms
from .docks import open_form
from .file_controls import FileControls
from .input_controls import InputControls, taken
from .live_preview import LivePreview
from .option_controls import options_in, show_options
from .panel import Panel
from .parts import tick


class OperationForm(Panel):
    """A subclass has the controls, and says in `_settings` what they ask for."""

    def __init__(
        self, inputs: InputControls, controls: Sequence[Widget], rare: Sequence[Widget] = ()
    ) -> None:
        super().__init__(inputs, controls, "Apply", rare)
        self._rare = rare
        self._report: Report | None = None
        job, parent, clear = self._job, self.native, self._clear_view
        self._preview = LivePreview(parent, inputs, job, self._requests, self._show_report, clear)
        self._applier = Applier(inputs, job, self._preview, clear)
        self._files = FileControls(self, inputs, job, self._requests, self._open_recipe)
        self._calibration = CalibrationOffer(inputs, job)
        self._channel_settings = ChannelSettings()
        self.launch = self._applier.launch
        self.histograms = Histograms(inputs.viewer)
        self.log_counts = tick("log_counts", "Log counts", "Plot counts on a logarithmic scale.")
        self.log_counts.changed.connect(self._draw)
        self._has_chosen_scale = False
        self.log_counts.native.clicked.connect(lambda: setattr(self, "_has_chosen_scale", True))
        self._add_rows()

    def _add_rows(self) -> None:
        self._body.addLayout(self._row(self._preview.live, self.log_counts))
        self._body.addWidget(self.histograms, 1)
        self._footer.insertLayout(1, self._row(self._preview.before, self._applier.keep))
        self._footer.insertLayout(0, self._row(self._calibration.button))
        self._actions.addLayout(self._row(self._files.save_result))
        self._file_buttons = self._row(self._files.open_recipe, self._files.save_recipe)
        self._body.addLayout(self._file_buttons)
        self._body.addStretch()

    @property
    def busy(self) -> bool:
        return super().busy or self._preview.sampling.busy

    # From the controls to a result

    def _settings(self) -> dict[str, Any]:
        """Return the operation and those of its options that `InputControls` does not give."""
        raise NotImplementedError

    def _all_settings(self) -> dict[str, Any]:
        inputs, settings = self._inputs, self._settings()
        options = taken(inputs.options(), settings["operation"], settings.get("baseline"))
        return options | {"pooled": inputs.pooled, "one_curve": inputs.one_curve} | settings

    def _requests(self) -> list[LayerRequest]:
        sources, settings = self._inputs.sources(), self._all_settings()
        each = self._channel_settings.for_layers(sources, settings)
        if not each or self._inputs.pooled:
            return requests_for(sources, **settings)
        return [requests_for([source], **own)[0] for source, own in zip(sources, each, strict=True)]

    def _begin(self) -> None:
        self.launch(self._requests(), self._applier.keep.value)
        self._files.is_edited = False

    def _curve(self) -> ChartSeries | None:
        """Return the target as a curve to drag on the plot, if it is one."""
        return None

    def _show_report(self, report: Report | None) -> None:
        self._report = report
        if report and not self._has_chosen_scale and is_one_spike(report.source):
            self.log_counts.value = self._has_chosen_scale = True
        self._draw()

    def _draw(self) -> None:
        self.histograms.draw(self._report, self.log_counts.value, self._curve())

    def _clear_view(self, pictures: Sequence[Image]) -> list[Image]:
        """Outline the masks over new pictures, and return the references that must be hidden."""
        used = self._used_layers()
        with selection_kept(self._viewer):
            for layer in used:
                if isinstance(layer, Labels | Shapes):
                    outline(self._viewer, layer)
        return showing_through((one for one in used if one not in self._inputs.layers()), pictures)

    # Passing the panel's events on

    def _on_setting_changed(self) -> None:
        self._files.is_edited |= not self._refreshing
        super()._on_setting_changed()

    def _outdate(self) -> None:
        self._preview.outdate()

    def _refresh_once(self) -> None:
        super()._refresh_once()
        for collaborator in (self._preview, self._calibration, self._files):
            collaborator.refresh()

    def _on_layers_event(self, event: Any) -> None:
        if event.type == "removed" and not self._closed:
            self._preview.on_removed(event.value)
        super()._on_layers_event(event)

    def _set_closed(self, closed: bool) -> None:
        self._preview.closed = closed
        super()._set_closed(closed)
        if closed:
            self._preview.stop()

    # From a recipe to the controls

    def _open_recipe(self, history: History) -> None:
        """Fill in this form, and the others that the recipe's steps belong to."""
        self._file_axes.finish()
        if layers := self._inputs.layers():
            names = self._inputs.sources()[0].lineages[0].before.channel_names
            history = history.for_channels(names)
        forms = steps_by_form(history)
        can_open_others = hasattr(self._viewer, "window") or self.title not in forms
        for title, steps in reversed(forms.items()):  # so that the first step's ends in front
            if title == self.title:
                self.show_steps(steps)
            elif can_open_others:
                open_form(self._viewer, title, layers).show_steps(steps)
        if list(forms) != [self.title]:
            kind = "has several steps" if len(forms) > 1 else "belongs to another widget"
            order = ", then in ".join(f"“{title}”" for title in forms)
            self.status.value = text = f"The recipe {kind}. Press Apply in {order}."
            notify_of_warnings([UserWarning(text)])

    def show_steps(self, steps: Sequence[Step | None]) -> None:
        """Fill in the controls from one step, or from one for each of a recipe's channels."""
        first, layers = next(filter(None, steps)), self._inputs.layers()
        if len(layers) > 1 and pools_layers(first):
            self._inputs.apply_to.value = "pooled"
        own = self._take_channels_of(steps) if layers and steps[1:] else []
        first = own[0] if own else first
        if layers:
            sources = self._inputs.sources()
            source = Source.pooled(sources) if self._inputs.pooled else sources[0]
            first, steps = step_for(first, source), [one and step_for(one, source) for one in steps]
        self._channel_settings = ChannelSettings()
        self.show_recipe(first)
        are_several = sum(map(bool, steps)) > 1
        if own and are_several:
            self._channel_settings = ChannelSettings(steps, self._all_settings())
            self._outdate()
            show_info("Each channel gets its own settings. The controls show the first one's.")
        elif are_several:
            text = (
                f"The recipe has settings for each of {len(steps)} channels, and only one's "
                "are shown. To use them all, select one layer for each and open it again."
            )
            notify_of_warnings([UserWarning(text)])

    def _take_channels_of(self, steps: Sequence[Step | None]) -> list[Step]:
        """Go on with those of the chosen layers that have a step, and return their steps."""
        layers, channels = self._inputs.layers(), channels_of(self._inputs.sources(), steps) or ()
        own = {one: step for one, at in zip(layers, channels, strict=False) if (step := steps[at])}
        if 0 < len(own) < len(layers):
            self.work_on(list(own))
        return list(own.values())

    def show_recipe(self, step: Step) -> None:
        """Fill in the controls, so that Apply does what `step` says."""
        options, folded = step.settings, options_in(self._rare)
        # What a task's recipe leaves open about axes is decided by the layer.
        fits = self._inputs.axes.show_recipe(step.options if step.operation.is_task else options)
        self._inputs.show_recipe(options)
        self._show_settings(step, {**options, "spacing": None})
        if not self._has_spacing(options.get("spacing")):
            show_options([self.spacing], options)
        if options_in(self._rare) != folded:
            self.more.value = True
        if not fits:
            notify_of_warnings(
                [UserWarning("The recipe's axes do not fit this image. Check “Scope”.")]
            )

    def _show_settings(self, step: Step, options: Mapping[str, Any]) -> None:
        """Show those of a recipe's `options` that `InputControls` does not."""
        raise NotImplementedError

    def _has_spacing(self, spacing: Sequence[float] | None) -> bool:
        """Whether the layer's voxels have this shape, so that the control can stay empty."""
        if spacing is None:
            return True
        with suppress(ValueError, TypeError):
            own = self._requests()[0].step.options["spacing"]
            if len(own) == len(spacing):
                return np.allclose(np.divide(own, min(own)), np.divide(spacing, min(spacing)))
        return len(set(spacing)) == 1
