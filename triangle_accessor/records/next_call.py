"""The call that a refusal or a doubt ends with. Its likely arguments are tried first, so that it is known to work."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from ..errors import TriangleError, collected, warn
from .decisions import Decisions
from .request import Request

R = TypeVar("R")
Run = Callable[[Request, Decisions], Any]
MOST_TRIES = 24


class Suggestion(NamedTuple):
    """More arguments, why each is needed, and the refusal that is left with them."""

    arguments: dict[str, Any]
    causes: list[str]
    left: TriangleError | None


def announced(run: Callable[[Request, Decisions], R], request: Request, call: str, *, is_quick: bool = True) -> R:
    """Run, and tell of all that was noted on the way. ``call`` is the user's call up to its keywords.

    A doubt's call is only tried if the source ``is_quick`` to read again.
    """
    decisions, budget = Decisions(request), [MOST_TRIES]
    try:
        result = run(request, decisions)
    except TriangleError as error:
        error.args = (_refusal(error, decisions, _suggest(run, request, decisions, error, budget), request, call),)
        raise
    for message in decisions.warnings():
        warn(message)
    if (
        decisions.likely
        and is_quick
        and (suggestion := _suggest(run, request, decisions, None, budget)).arguments
        and not suggestion.left
    ):
        warn(f"The other reading seems likelier. To use it, run:\n    {_written(call, request, suggestion)}")
    return result


def _suggest(
    run: Run, request: Request, decisions: Decisions, error: TriangleError | None, budget: list[int]
) -> Suggestion:
    """A refusal may be only the consequence of an earlier guess, so a likelier reading of that comes first."""
    steps = [({name: value}, [why]) for name, (value, why) in decisions.likely.items()][:1]
    steps += [(remedy, [str(error)]) for remedy in ([] if error is None else error._remedies)]
    best = Suggestion({}, [], error)
    for arguments, causes in steps:
        if not budget[0] or all(name in request.stated for name in arguments):
            continue
        budget[0] -= 1
        more = request.with_more(arguments)
        its_decisions, its_error = Decisions(more), None
        try:
            with collected():
                run(more, its_decisions)
        except TriangleError as refusal:
            its_error = refusal
        rest = _suggest(run, more, its_decisions, its_error, budget)
        suggestion = Suggestion(arguments | rest.arguments, causes + rest.causes, rest.left)
        if suggestion.left is None:
            return suggestion
        if error is not None and not best.arguments and arguments in error._remedies:
            best = suggestion
    return best


def _refusal(error: TriangleError, decisions: Decisions, suggestion: Suggestion, request: Request, call: str) -> str:
    if not suggestion.arguments:
        guesses = [note.message for note in decisions.notes if note.code.startswith("assumed_")]
        return "\n".join([str(error), *["The cause may lie here:"] * bool(guesses), *dict.fromkeys(guesses)])
    lines = list(dict.fromkeys("\n".join([str(error), *suggestion.causes]).split("\n")))
    if len(suggestion.arguments) > 1:
        *others, last = suggestion.arguments
        lines.insert(0, f"This table needs the arguments {', '.join(others)} and {last}.")
    if suggestion.left is not None:  # A call that is known to fail would only lead to the next refusal.
        tried = ", ".join(f"{name}={_literal(value)!r}" for name, value in suggestion.arguments.items())
        return "\n".join([*lines, f"With {tried}, this is left to correct:", str(suggestion.left)])
    return "\n".join(
        [*lines, "Check the likely values in this call, and then run it:", f"    {_written(call, request, suggestion)}"]
    )


def _literal(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return _literal(value[0]) if isinstance(value, tuple) and len(value) == 1 else list(map(_literal, value))
    value = value.item() if isinstance(value, np.number | np.str_ | np.bool_) else value
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _written(call: str, request: Request, suggestion: Suggestion) -> str:
    more = request.with_more(suggestion.arguments)
    keywords = [f"{name}={_literal(value)!r}" for name, value in more.passed().items()]
    return f"{call}{', ' * (not call.endswith('('))}{', '.join(keywords)})"


def call_of(source: Any) -> str:
    """How a user calls ``build`` on this source."""
    if isinstance(source, str | os.PathLike):
        return f"ta.build({os.fspath(source)!r}"
    return "df.triangle.build(" if isinstance(source, pd.DataFrame) else "ta.build(df"
