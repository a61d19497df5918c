"""The few words, printed with each output, that say how its input was treated."""

from .._bleaching.correction import Bleaching
from .._checks import as_tuple
from .._io.picture import Picture
from .._request.history import ByChannel, History
from .._request.step import Step
from .paths import Job


def summary(picture: Picture, step: Step) -> list[str]:
    """Say in a few words how the axes were treated."""
    letters, shape = picture.letters, picture.shape
    options = step.as_specify(picture.data).options
    words = []
    if looped := [letters[i] for i in sorted(as_tuple(options.get("stack_axes"))) if shape[i] > 1]:
        words.append(f"each {' and '.join(looped)} alone")
    if (channel := options.get("channel_axis")) is not None:
        noun = "colours" if letters[channel] == "S" else "channels"
        words.append(f"{noun} {options.get('color', 'pooled')}")
    return words + ["alpha kept"] * bool(step.alpha and not step.operation.is_map)


def described(job: Job, history: History, notes: list[str], fades: list[Bleaching]) -> str:
    """Return what is printed of a job. `notes` say how the steps treated the axes."""
    words = _in_turn(list(dict.fromkeys(notes)))
    if offsets := [fade.offsets_in_words for fade in fades if fade.estimates_offset]:
        words.append(f"offset {' and '.join(offsets)}")
    by_channel = [stage for stage in history.stages if isinstance(stage, ByChannel)]
    if any(stage.picks[1:] and any(stage.chains) for stage in by_channel):
        words.append("each channel with its own settings")
    if history.length > 1:
        words.append(f"{history.length} steps")
    if by_channel and history.picks:
        words += ["channels paired by name"] * (not any(by_channel[0].chains))
        words += _picked(history.picks, by_channel[0].count)
    words += [f"group {job.group}"] * bool(job.group) + ["one curve"] * bool(job.step)
    return ", ".join(words + ["inexact"] * any(step.operation.baseline for step in history.steps))


def _in_turn(notes: list[str]) -> list[str]:
    """Join "colours separate" and a later step's "colours pooled" with "then"."""
    words: list[str] = []
    for note in notes:
        noun, _, way = note.partition(" ")
        earlier = [at for at, word in enumerate(words) if word.startswith(f"{noun} ")]
        if earlier and noun in ("colours", "channels"):
            words[earlier[0]] += f" and then {way}"
        else:
            words.append(note)
    return words


def _picked(picks: tuple[int, ...], count: int) -> list[str]:
    numbers = list(map(str, picks))
    if len(picks) < count:
        return [f"only channel {' and '.join(numbers)} of {count}"]
    return [f"channels in the order {', '.join(numbers)}"] * (picks != tuple(sorted(picks)))
