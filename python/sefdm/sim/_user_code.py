# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's function as a value: its name, whether it has changed, and its way to a cluster."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import io
import marshal
import pickle
import sys
import sysconfig
import types
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

Function = Callable[..., Any]

_MAX_DEPTH = 60  # of objects within objects; well inside Python's limit on recursion
_PLAIN = (type(None), bool, int, float, complex, str, bytes, bytearray, range, slice)
# A digest that a function reached by changing its own state, and the one that it started from.
_started_from: dict[str, str] = {}


def name_of(function: Function) -> str:
    if isinstance(function, functools.partial):
        plain = (f"{k}={v!r}" for k, v in function.keywords.items() if isinstance(v, _PLAIN))
        return f"{name_of(function.func)}({', '.join(plain)})"
    return str(getattr(function, "__name__", type(function).__name__))


def digest(function: Function) -> str:
    """Changes with the function's code, and with the helpers, weights and settings that it uses.

    It cannot see into files that the function reads, or into compiled objects.
    """
    walk = _Walk()
    walk.add(function, 0)
    found = walk.hash.hexdigest()[:16]
    return _started_from.get(found, found)


@contextlib.contextmanager
def running(functions: Iterable[Function]) -> Iterator[None]:
    """What the functions do to their own caches and counters in here is no change of theirs."""
    before = [(function, digest(function)) for function in functions]
    try:
        yield
    finally:
        for function, first in before:
            _started_from[digest(function)] = first


def _is_users(module_name: str | None) -> bool:
    """Whether a module is a script, a notebook or a file of the user's, and not a library."""
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    path = Path(getattr(module, "__file__", None) or sysconfig.get_path("stdlib"))
    installed = {"site-packages", "dist-packages"}.intersection(path.parts)
    ours = str(module_name).startswith("gnuradio.")
    return not (installed or ours or path.is_relative_to(sysconfig.get_path("stdlib")))


def _names_in(code: types.CodeType) -> list[str]:
    inner = (_names_in(c) for c in code.co_consts if isinstance(c, types.CodeType))
    return [*code.co_names, *(name for names in inner for name in names)]


class _Walk:
    """Hashes a value and all that it refers to. File names and line numbers are left out."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._seen: dict[int, object] = {}  # holding each keeps its id from being used again

    def add(self, value: Any, depth: int) -> None:
        self.hash.update(type(value).__name__.encode())
        if isinstance(value, _PLAIN):
            self.hash.update(repr(value).encode())
        elif isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            self.hash.update(f"{value.dtype}{value.shape}".encode() + value.tobytes())
        elif depth < _MAX_DEPTH and (isinstance(value, tuple) or id(value) not in self._seen):
            self._seen[id(value)] = value
            for part in _parts(value):
                self.add(part, depth + 1)
            self.hash.update(b";")


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(repr(item) for item in value if isinstance(item, _PLAIN))
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.FunctionType):
        return _function_parts(value)
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, type):
        own = (vars(c) for c in value.__mro__ if _is_users(c.__module__))
        members = (item for names in own for item in names.items())
        # Of the names in double underscores only methods count: the rest are Python's records.
        return [value.__name__, *(m for m in members if m[0][:2] != "__" or callable(m[1]))]
    parts = [type(value), getattr(value, "__dict__", {}).get("__wrapped__")]
    try:
        state = value.__reduce_ex__(2)  # what pickle would keep
    except Exception:
        return [*parts, getattr(value, "__dict__", None), getattr(value, "__func__", None)]
    if isinstance(state, str):
        return [*parts, state]
    return [*parts, *(list(item) if isinstance(item, Iterator) else item for item in state[1:])]


def _function_parts(function: types.FunctionType) -> list[Any]:
    used = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # a cell that is not yet filled
            used.append(cell.cell_contents)
    if _is_users(function.__globals__.get("__name__")):
        names = _names_in(function.__code__)
        used += [function.__globals__[name] for name in names if name in function.__globals__]
        modules = [m for m in used if isinstance(m, types.ModuleType) and _is_users(m.__name__)]
        used += [vars(module)[name] for module in modules for name in names if name in vars(module)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, *used]


def dumps(value: object, function: Function) -> bytes:
    """Pickles `value` with the code of the user's files beside `function`, which workers lack."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, types.CodeType):  # cloudpickle may drop the file's name
                return marshal.loads, (marshal.dumps(obj),)
            return super().reducer_override(obj)

    while isinstance(function, functools.partial):
        function = function.func
    own = sys.modules.get(getattr(function, "__module__", ""))
    folders = {Path.cwd(), Path(getattr(own, "__file__", None) or "unsaved").resolve().parent}
    already = cloudpickle.list_registry_pickle_by_value()
    modules = {
        module
        for name, module in list(sys.modules.items())
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and name == module.__name__ not in already
        and _is_users(name)
        and any(Path(file).resolve().is_relative_to(folder) for folder in folders)
    }
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        Pickler(data := io.BytesIO()).dump(value)
        return data.getvalue()
    except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(
            f"detector {name_of(function)} cannot be sent to the cluster: {error}. "
            "Create that object inside the function"
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
