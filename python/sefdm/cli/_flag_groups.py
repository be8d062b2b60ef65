# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags that several subcommands share, declared once and handed to each as one value."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

Command = Callable[..., None]


def parameters_of(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    return dict(inspect.signature(function, eval_str=True).parameters)


def redeclared(command: Command, parameters: Iterable[inspect.Parameter], run: Command) -> Command:
    """A command that has the help of `command`, shows Typer these parameters, and calls `run`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        run(**arguments)

    keywords = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    wrapper.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    return wrapper


def optional_flag(name: str, annotation: Any) -> inspect.Parameter:
    """A flag that is None unless it is typed."""
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def flag_group(
    name: str, build: Callable[..., Any], flags: Iterable[inspect.Parameter] | None = None
) -> Callable[[Command], Command]:
    """A decorator that gives a command `flags`, which by default are the parameters of `build`.

    The command's parameter `name` gets what `build` makes of their values. A flag that the command
    declares itself is left to it.
    """
    offered = list(parameters_of(build).values() if flags is None else flags)

    def decorate(command: Command) -> Command:
        own = parameters_of(command)
        del own[name]
        added = [flag for flag in offered if flag.name not in own]

        def run(**arguments: Any) -> None:
            values = {flag.name: arguments.pop(flag.name) for flag in added}
            command(**arguments, **{name: build(**values)})

        return redeclared(command, [*own.values(), *added], run)

    return decorate
