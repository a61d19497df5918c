"""A form's buttons for files: Save result, Open recipe and Save recipe."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from magicgui.widgets import Widget
from napari.layers import Image

from ..._advice import collected_warnings
from ..._engine.runner import Progress
from ..._io.recipes import load_recipe
from ..._request.history import History
from ..._request.recipe_format import save_history
from ...layers._layer_step import LayerRequest
from ...layers._provenance import originals_of
from ...layers._source import Source
from ..canvas.lineage import is_temporary, outdated, with_sources
from ..canvas.messages import beside_warnings, notify_of_warnings
from ..canvas.prefetch import caches_behind
from ..jobs.progress import in_parts
from ..jobs.recipes import history_asked, history_of_results
from ..jobs.saving import save_layers
from .input_controls import InputControls
from .job_controls import JobControls
from .parts import ask_to_open, ask_to_save, button

_AXIS_WORDS = {"R": "position", "S": "RGB"}
_RECIPE_FILES = "Recipes (*.json)"
_WITH_RECIPES = "Recipes and saved images (*.json *.tif *.tiff *.png .zattrs)"
_TIFF, _ZARR = "OME-TIFF (*.ome.tif)", "OME-Zarr (*.ome.zarr)"


class FileControls:
    def __init__(
        self,
        form: Widget,
        inputs: InputControls,
        job: JobControls,
        requests: Callable[[], list[LayerRequest]],
        show_recipe: Callable[[History], None],
    ) -> None:
        self._form, self._inputs, self._job = form, inputs, job
        self._requests, self._show_recipe = requests, show_recipe
        self.save_result = button(
            "save_result",
            "Save result…",
            "Save as OME-TIFF or OME-Zarr, with the axes, the pixel size and the recipe.\n"
            "The results of several selected layers become the channels of one file.",
            job.guarded(self._save_result),
        )
        self.open_recipe = button(
            "open_recipe",
            "Open recipe…",
            "Fill in the controls from a recipe, or from an image that was saved with one.",
            job.guarded(self._open_recipe),
        )
        self.save_recipe = button(
            "save_recipe",
            "Save recipe…",
            "Save what the controls show, after the steps that led to this image, to replay here,\n"
            "in Python or on the command line.",
            job.guarded(self._save_recipe),
        )
        self.is_edited = False  # whether a control was changed since the last Apply
        job.on_busy.append(self._make_way_for_cancel)

    def refresh(self) -> None:
        self.save_result.enabled = bool(self._results_to_save())

    def _make_way_for_cancel(self, busy: bool) -> None:
        self.save_result.visible = not busy

    def _results_to_save(self) -> list[Image]:
        """Return the selected results, or else the newest of each chosen layer."""
        results = self._inputs.results
        own = results.own()
        if any(map(is_temporary, own)):  # the canvas shows something else than would be saved
            return []
        selected = [layer for layer in own if layer in self._inputs.viewer.layers.selection]
        newest = {results.stands_for(layer): layer for layer in own}
        chosen = [newest[layer] for layer in self._inputs.layers() if layer in newest]
        return selected or chosen

    def _selected_besides(self, results: list[Image]) -> list[Image]:
        """Return the selected images that are neither these results nor what they came from."""
        viewer = self._inputs.viewer
        selected = (one for one in viewer.layers if one in viewer.layers.selection)
        versions = with_sources(results)
        return [one for one in selected if isinstance(one, Image) and one not in versions]

    def _save_result(self) -> None:
        if not (layers := self._results_to_save()):
            raise ValueError("There is no result to save. Press Apply first.")
        kinds = (_ZARR, _TIFF) if layers[0].multiscale else (_TIFF, _ZARR)
        inputs = originals_of(layers[0])
        stem = re.sub(r"[^\w .+-]", "_", layers[0].name.replace(".ome", ""))
        suggestion = (inputs[0].parent if inputs else Path()) / stem
        if not (chosen := ask_to_save(self._form, "Save result", suggestion, *kinds)):
            return
        path, may_replace = chosen
        remarks = _of_left_out(self._selected_besides(layers)) + _of_outdated(layers)
        states = [layer.as_layer_data_tuple() for layer in layers]
        caches, notify = caches_behind(layers), self._job.relay(notify_of_warnings)

        def work(progress: Progress) -> str:
            with collected_warnings() as warnings:
                letters = save_layers(path, states, may_replace, in_parts(progress, [1])[0])
            warnings += map(UserWarning, remarks)
            # Of a lazy movie, most frames have been made only now.
            warnings += [warning for cache in caches for warning in cache.warnings]
            notify([warning for cache in caches for warning in cache.new_warnings()])
            axes = ", ".join(_AXIS_WORDS.get(letter, letter) for letter in letters)
            return beside_warnings(f", with the axes {axes}.", warnings)

        self._job.save(path, work)

    def _save_recipe(self) -> None:
        results = self._results_to_save()
        # Results that were tuned one by one have settings of their own, which no controls show.
        has_all = len(results) >= max(len(self._inputs.layers()), 2)
        tuned = list(map(Source.of, results)) if has_all and not self.is_edited else []
        history = (
            partial(history_of_results, tuned)
            if tuned
            else partial(history_asked, self._requests())
        )
        if chosen := ask_to_save(self._form, "Save recipe", "recipe", _RECIPE_FILES):
            path, may_replace = chosen
            self._job.save(path, lambda p: save_history(path, history(p), overwrite=may_replace))

    def _open_recipe(self) -> None:
        if path := ask_to_open(self._form, "Open recipe", _WITH_RECIPES):
            self._show_recipe(load_recipe(path))


def _of_left_out(layers: list[Image]) -> list[str]:
    more = f", with {len(layers) - 1} more" if layers[1:] else ""
    return [
        f"“{layer.name}” is no result of this widget, and is left out{more}. Save with the widget "
        "that made it, or with File > Save Selected Layers and this plugin's file type"
        for layer in layers[:1]
    ]


def _of_outdated(layers: list[Image]) -> list[str]:
    return [
        f"“{layer.name}” was made before you changed the step before it, and does not have that "
        "change. Press Apply for it again, and save again"
        for layer in outdated(layers)
    ]
