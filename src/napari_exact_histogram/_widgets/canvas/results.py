"""A widget's results in the viewer: each stands in for its source, and only one at a time."""

import weakref
from collections.abc import Callable, Sequence
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image, Layer

from .lineage import ORIGINS, Origin, record_of, source_of, versions_of
from .removal import remove_layers
from .selection import select_results, selected_layers, selection_kept
from .stacking import Hidden, can_update, covering, insert_over, update


class Results:
    def __init__(self, viewer: ViewerModel, maker: str | None) -> None:
        self._viewer, self._maker = viewer, maker
        self._flipped = Hidden()
        self._shown_before: list[Image] = []

    def own(self) -> list[Image]:
        """Return this widget's results and previews."""
        made = (layer for layer in self._viewer.layers if layer in ORIGINS)
        return [layer for layer in made if ORIGINS[layer].maker == self._maker]

    def stands_for(self, layer: Image) -> Image:
        """Return the layer to work on when `layer` is selected.

        For one of this widget's results, or what another made of that, it is the result's source.
        """
        made: Image | None = layer
        while made is not None and made in ORIGINS and ORIGINS[made].maker != self._maker:
            made = source_of(made)
        source = None if made is None else source_of(made)
        return source if source is not None and source in self._viewer.layers else layer

    def would_redo(self, sources: Sequence[Image], others: Sequence[Image]) -> bool:
        """Whether this widget has a result of `sources`, and `others` show the same originals."""
        has_result = any(source_of(result) in sources for result in self.own())
        return has_result and set(others) <= set(versions_of(self._viewer, sources))

    def show(
        self,
        sources: Sequence[Image],
        results: Sequence[Any],
        keep: bool,
        previews: Sequence[Image] = (),
    ) -> list[Image]:
        """Show each source's result, in the layer of its last one unless that is to be kept.

        A new result takes over the layer of its preview: in 3D, removing one layer and adding
        another can crash napari.
        """
        viewer = self._viewer
        editing = any(not isinstance(layer, Image) for layer in selected_layers(viewer))
        last = [self._last_of(source) for source in sources]
        of_source = {source_of(layer): layer for layer in previews}
        reused = [
            (None if keep else earlier) or of_source.get(source)
            for source, earlier in zip(sources, last, strict=True)
        ]
        with selection_kept(viewer):
            Hidden().hide(set(versions_of(viewer, sources)) - set(reused))
            layers: list[Image] = []
            for source, (data, look, _), layer in zip(sources, results, reused, strict=True):
                layers.append(self._put(source, data, look, layer, layers))
            remove_layers(viewer, set(previews) - set(reused))
        for earlier in filter(None, last if keep else ()):
            ORIGINS[earlier].name = None
        if not editing:  # so that napari's controls act on what is seen
            select_results(viewer, set(layers))
        return layers

    def _last_of(self, source: Image) -> Image | None:
        unnamed = (layer for layer in self.own() if ORIGINS[layer].name == layer.name)
        return next((layer for layer in unnamed if source_of(layer) is source), None)

    def _put(
        self,
        source: Image,
        data: Any,
        look: dict[str, Any],
        last: Image | None,
        earlier_channels: Sequence[Image],
    ) -> Image:
        """It stays above the `earlier_channels`, since a saved file has the list's order."""
        layers = self._viewer.layers
        if last is not None and can_update(last, look):
            layer = last
            update(layer, data, look)
            if ORIGINS[layer].temporary:
                ORIGINS[layer].temporary = layer.name_overlay.visible = False
            if not layer.name.startswith(look["name"]):
                layer.name = look["name"]
            layer.visible = True
            if over := covering(self._viewer, layer):
                layers.move(
                    layers.index(layer), max(map(layers.index, [*over, *earlier_channels])) + 1
                )
        else:
            if last is not None:
                remove_layers(self._viewer, [last])
            layer = Image(data, **look, visible=False)
            ORIGINS[layer] = Origin(weakref.ref(source), self._maker, None)
            insert_over(self._viewer, layer, source)
        ORIGINS[layer].made_from = record_of(source)
        ORIGINS[layer].limits = tuple(look["contrast_limits"])
        ORIGINS[layer].name = layer.name if self._maker else None
        return layer

    def show_sources(self, before: bool) -> None:
        """Flip between the results on show and the layers that they were made from."""
        if not before:
            Hidden().hide(self._shown_before)
            self._shown_before = []
            self._flipped.restore()
            return
        shown = [r for r in self.own() if r.visible and self.stands_for(r) is not r]
        sources = [self.stands_for(result) for result in shown]
        self._flipped.hide(shown)
        self._flipped.hide(
            c for s in sources for c in covering(self._viewer, s) if c not in sources
        )
        self._shown_before = [source for source in sources if not source.visible]
        for source in self._shown_before:
            source.visible = True

    def uncovering(self, removed: Layer) -> Callable[[], None]:
        """Return a call that shows a deleted result's source, if the canvas is left without it."""
        ours = removed in ORIGINS and ORIGINS[removed].maker == self._maker
        source = source_of(removed) if ours else None

        def uncover() -> None:
            if source is None or source not in self._viewer.layers:
                return
            if not any(v.visible for v in versions_of(self._viewer, [source])):
                source.visible = True

        return uncover
