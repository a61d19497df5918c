"""Errors and warnings that name options, so that each front end can word them in its own terms."""

import os
import string
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Self

# From an option's name, and a value for it or "", to the words for that.
Spelling = Callable[[str, str], str]

_COLLECTED: ContextVar[list[Warning] | None] = ContextVar("collected_warnings", default=None)


class TieWarning(UserWarning):
    """So many pixels were alike in every key that their position decided their order."""


def as_keyword(name: str, value: str) -> str:
    return f"{name}={repr(value) if value[0].isalpha() else value}" if value else name


class Advice(str):
    """A message in Python's terms. In its template, ``{mask}`` and ``{scope:plane}`` name options,
    and ``{0}`` stands for one of the `values`, which are never reworded.
    """

    template: str
    values: tuple[Any, ...]

    def __new__(cls, template: str, *values: Any) -> Self:
        advice = super().__new__(cls, _Filler(as_keyword).vformat(template, values, {}))
        advice.template, advice.values = template, values
        return advice

    def __reduce__(self) -> tuple[Any, ...]:
        return Advice, (self.template, *self.values)


def worded(message: BaseException | str, spelling: Spelling) -> str:
    """The text of an error or a warning, with its options as a front end calls them."""
    text = message.args[0] if isinstance(message, BaseException) and message.args else message
    if isinstance(text, Advice):
        return _Filler(spelling).vformat(text.template, text.values, {})
    return str(message)


def by_subject(each: Sequence[tuple[str, Sequence[Warning]]]) -> list[Warning]:
    """Join the warnings of several layers. One that they do not all have names its own."""
    joined: list[Warning] = []
    for subject, own in each:
        for warning in own:
            is_shared = all(str(warning) in map(str, others) for _, others in each)
            joined.append(warning if is_shared else type(warning)(_about(subject, warning)))
    return joined


def _about(subject: str, warning: Warning) -> Advice:
    text = warning.args[0]
    template, values = (text.template, text.values) if isinstance(text, Advice) else ("{0}", [text])
    return Advice(f"for “{{{len(values)}}}”, {template}", *values, subject)


class _Name(str):
    pass


class _Filler(string.Formatter):
    def __init__(self, spelling: Spelling) -> None:
        self._spelling = spelling

    def get_value(self, key: int | str, args: Any, kwargs: Any) -> Any:
        return _Name(key) if isinstance(key, str) else args[key]

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, _Name):
            return self._spelling(str(value), format_spec)
        return format(value, format_spec)


def warn(warning: Warning | str) -> None:
    """Warn at the caller's own line, unless warnings are being collected."""
    warning = UserWarning(warning) if isinstance(warning, str) else warning
    if (collected := _COLLECTED.get()) is not None:
        collected.append(warning)
        return
    package, depth, frame = os.path.dirname(__file__), 1, sys._getframe()
    while frame.f_back is not None and frame.f_code.co_filename.startswith(package):
        depth, frame = depth + 1, frame.f_back
    warnings.warn(warning, stacklevel=depth)


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Keep this thread's warnings in a list: `warnings.catch_warnings` is not thread-safe."""
    collected: list[Warning] = []
    token = _COLLECTED.set(collected)
    try:
        yield collected
    finally:
        _COLLECTED.reset(token)


class WarnOnce:
    """Runs checks for the slices of one call, and gives each check's warning only once."""

    def __init__(self) -> None:
        self._given: dict[Callable[..., Any], Advice] = {}

    def __call__(self, check: Callable[..., Advice | None], *arguments: Any) -> None:
        advice = None if check in self._given else check(*arguments)
        if advice and self._given.setdefault(check, advice) is advice:  # slices run side by side
            warn(advice)
