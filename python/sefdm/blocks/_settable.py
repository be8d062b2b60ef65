# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks whose arguments can change while the flowgraph runs."""

from __future__ import annotations

import abc
import threading
import types
from collections.abc import Callable
from typing import Any

import numpy as np


class Settable:
    """Goes before the compiled class among a block's bases. That class's `_set` takes the same
    arguments as its constructor, and `_arguments` makes them from the Python ones."""

    _set: Callable[..., None]

    def __init__(self, given: dict[str, Any]) -> None:
        """`given` is the `locals()` of the block's constructor."""
        settings = {name: given[name] for name in given if name not in ("self", "__class__")}
        super().__init__(*self._arguments(types.SimpleNamespace(**settings)))
        self._settings, self._setting = settings, threading.Lock()

    @staticmethod
    @abc.abstractmethod
    def _arguments(given: types.SimpleNamespace) -> tuple[Any, ...]: ...

    def set(self, **changes: Any) -> None:
        """Changes any of the constructor's arguments, also while the flowgraph runs.

        They change together, and a refused value changes nothing.
        """
        for name in changes:
            if name not in self._settings:
                raise TypeError(f"{name!r} is not a setting; they are {', '.join(self._settings)}")
        with self._setting:
            settings = self._settings | changes
            arguments = self._arguments(types.SimpleNamespace(**settings))
            if not all(np.array_equal(self._settings[name], changes[name]) for name in changes):
                self._set(*arguments)
                self._settings = settings
