"""A form's Apply: a provisional picture if it is slow, then the result, then its recount."""

from collections.abc import Callable, Sequence
from functools import partial

from napari.layers import Image

from ..._advice import by_subject
from ...layers._layer_step import LayerRequest
from ..canvas.messages import beside_warnings, notify_of_warnings
from ..canvas.prefetch import prefetch
from ..canvas.stacking import Hidden
from ..jobs.applying import Checked, Made, apply_all
from ..jobs.view_state import views_of
from .background import Cancelled
from .input_controls import InputControls
from .job_controls import JobControls
from .live_preview import LivePreview
from .parts import tick


class Applier:
    def __init__(
        self,
        inputs: InputControls,
        job: JobControls,
        preview: LivePreview,
        clear_view: Callable[[Sequence[Image]], list[Image]],
    ) -> None:
        self._inputs, self._job, self._preview = inputs, job, preview
        self._clear_view = clear_view
        self._warnings: list[Warning] = []
        self._recounting: list[Image] = []
        self.keep = tick(
            "keep",
            "Keep the last result",
            "Have Apply add a layer. Otherwise it updates its last result, unless that is renamed.",
        )
        job.on_failure.append(self._on_failure)

    def launch(self, requests: Sequence[LayerRequest], keep: bool) -> None:
        """Run requests on the chosen layers. With `keep`, no earlier result is replaced."""
        if self._job.busy:
            raise ValueError(f"{self._inputs.title} is at work. Wait for it, or press Cancel.")
        sources, relay = self._inputs.layers(), self._job.relay
        self._preview.sampling.cancel()
        self._job.status.value = "Working…"
        work = partial(
            apply_all,
            requests,
            views_of(self._inputs.viewer, requests),
            relay(partial(self._show_provisional, sources)),
            relay(partial(self._show_results, sources, keep)),
        )
        self._job.start(work, self._show_check, sources)

    def _show_provisional(self, sources: Sequence[Image], pictures: Sequence[object]) -> None:
        self._preview.show(sources, pictures, provisional=True)
        self._job.status.value = "This picture is provisional. Working on the full one…"

    def _show_results(self, sources: Sequence[Image], keep: bool, made: Sequence[Made]) -> None:
        previews = self._preview.make_way(sources)
        results = [layer_data for one in made for layer_data in one.outcome.layer_data]
        self._recounting = layers = self._inputs.results.show(sources, results, keep, previews)
        self._job.watch(layers)
        channels = len(layers) // len(made)
        for number, one in enumerate(made):
            prefetch(self._inputs.viewer, layers[number * channels :][:channels], one.caches)
        Hidden().hide(self._clear_view(layers))
        self._preview.sampling.cancel()
        self._warnings = by_subject(
            [(one.outcome.plan.source.looks[0]["name"], one.outcome.warnings) for one in made]
        )
        notify_of_warnings(self._warnings)
        self._job.status.value = "The result is ready. Checking it; Cancel skips only that."

    def _show_check(self, checked: Checked) -> None:
        layers, self._recounting = self._recounting, []
        channels = len(layers) // len(checked.reduced)
        for number, outcome in enumerate(checked.reduced):
            reduced = outcome.layer_data if outcome else []
            for layer, (levels, _, _) in zip(layers[number * channels :], reduced, strict=False):
                layer.data = levels
        if fade := checked.report.fade:  # of a lazy movie, only its sample shows what is amiss
            given = "\n".join(map(str, self._warnings))
            new = [one for one in by_subject(fade.warnings) if str(one) not in given]
            notify_of_warnings(new)
            self._warnings += new
        self._job.status.value = beside_warnings(checked.report.text, self._warnings)
        self._preview.report(checked.report)

    def _on_failure(self, error: Exception) -> None:
        recounting, self._recounting = self._recounting, []
        if recounting and isinstance(error, Cancelled):
            self._job.status.value = "Cancelled the check. The result is complete."
        self._preview.drop_provisional()
