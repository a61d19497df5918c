"""From a form to the history that Save recipe stores, and from a history to a form's steps."""

from collections.abc import Sequence

from ..._advice import collected_warnings
from ..._engine.runner import Progress
from ..._request.history import ByChannel, History
from ..._request.step import Step
from ...layers._layer_step import LayerRequest
from ...layers._lineage import Lineage, history_of, with_channel_axis
from ...layers._resolve import counted, resolve_all
from ...layers._source import Source


def history_asked(requests: Sequence[LayerRequest], progress: Progress) -> History:
    """Return the steps behind the requests' layers, and then those that they ask for."""
    with collected_warnings():  # Apply gives them
        if requests[0].shares_curve:
            steps = [plan.asked for plan in resolve_all(requests, progress)]
        else:
            steps = [counted(request, progress)[0] for request in requests]
    pairs = zip(requests, steps, strict=True)
    lineages = [lineage for request, step in pairs for lineage in request.lineages_after(step)]
    return _joined(lineages, "".join(axis.letter for axis in requests[0].result_axes(steps[0])))


def history_of_results(results: Sequence[Source], _: Progress) -> History:
    """Return the steps that made these results."""
    letters = "".join(axis.letter for axis in results[0].axes)
    return _joined([result.lineages[0] for result in results], letters)


def _joined(lineages: Sequence[Lineage], letters: str) -> History:
    history = history_of(lineages, with_channel_axis(letters))
    if history is None:
        raise ValueError("These layers were made from different images. Select those of one image.")
    return history


def steps_by_form(history: History) -> dict[str, list[Step | None]]:
    """Return, in the order of their first use, each form's step: one, or one for each of the raw
    image's channels. Raises if a form is used twice, since it can show only one.
    """
    forms: dict[str, list[Step | None]] = {}
    count = 0  # of the raw image's channels, once a stage tells
    channels: list[int] = []  # those that the stages so far have picked
    for stage in history.stages:
        chains: dict[int, Sequence[Step]]
        if isinstance(stage, ByChannel):
            channels = [channels[pick] for pick in stage.picks] if count else list(stage.picks)
            count, chains = count or stage.count, dict(zip(channels, stage.chains, strict=True))
        else:
            chains = dict.fromkeys(channels or [0], (stage,))
        own: dict[str, list[Step | None]] = {}
        for channel, chain in sorted(chains.items(), key=lambda item: -len(item[1])):  # for order
            for step in chain:
                steps = own.setdefault(title := step.operation.form, [None] * (count or 1))
                if title in forms or steps[channel]:
                    raise ValueError(
                        f"The recipe uses “{title}” twice, and the controls can show only one. "
                        "Replay it with: exact-histogram run"
                    )
                steps[channel] = step
        forms |= own
    return forms


def channels_of(sources: Sequence[Source], steps: Sequence[Step | None]) -> list[int] | None:
    """Return which of a recipe's channels each source is, if that can be told."""
    lineages = [source.lineages[0] for source in sources]
    known = [one.channel for one in lineages if one.channel is not None and one.count == len(steps)]
    with_steps = [channel for channel, step in enumerate(steps) if step]
    candidates = (known, list(range(len(steps))), with_steps)
    return next((one for one in candidates if len(one) == len(sources)), None)
