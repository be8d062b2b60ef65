# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays of a MATLAB file, for recordings and for channels.

SciPy reads versions 4 to 7, and h5py version 7.3, which is HDF5. A field of a structure is named as
in `capture.iq`, and a cell as in `h.1`. What holds no numbers is skipped.
"""

from __future__ import annotations

import dataclasses
import warnings
from typing import IO, Any

import numpy as np

#: What users call the sample rate, as `plain_name` spells it.
RATE_NAMES = ("fs", "samplerate", "samprate", "samplingrate", "samplingfrequency", "sr", "rate")

_MAX_DEPTH = 4  # of structures and cells within each other
_NUMERIC_CLASSES = ("double", "single", "int", "uint")
_CONTAINER_CLASSES = ("struct", "cell")


@dataclasses.dataclass
class Workspace:
    #: NumPy arrays, or datasets of h5py. Those have their axes reversed, and stay in the file.
    arrays: dict[str, Any] = dataclasses.field(default_factory=dict)
    has_objects: bool = False  # such as tables, whose numbers only MATLAB can read

    def hint(self) -> str:
        """To follow a message that says that the wanted array is not there."""
        return "; a table or another object cannot be read, so save its array" * self.has_objects


def plain_name(name: str) -> str:
    """A variable's own name, in lower case and without underscores."""
    return name.rpartition(".")[2].replace("_", "").lower()


def load(file: IO[bytes], into: Workspace | None = None) -> Workspace:
    """A file of versions 4 to 7. For a damaged one, SciPy raises whatever its parser trips over."""
    from scipy.io import loadmat, matlab

    found = into or Workspace()

    def add(name: str, value: Any, depth: int) -> None:
        if hasattr(value, "toarray"):  # it is sparse
            value = value.toarray()
        if isinstance(value, matlab.MatlabOpaque | matlab.MatlabObject):
            found.has_objects = True
        elif isinstance(value, matlab.MatlabFunction) or not isinstance(value, np.ndarray):
            return
        elif value.dtype.kind in "iufc":
            found.arrays[name] = value
        elif value.dtype.kind in "OV" and depth < _MAX_DEPTH:
            for number, item in enumerate(value.ravel("F"), 1):
                place = name if value.size == 1 and value.dtype.names else f"{name}.{number}"
                for field in value.dtype.names or ():
                    add(f"{place}.{field}", item[field], depth + 1)
                if not value.dtype.names:
                    add(place, item, depth + 1)

    with warnings.catch_warnings(action="ignore"):
        for name, value in loadmat(file).items():
            if not name.startswith("__"):
                add(name, value, 0)
    return found


def load_hdf5(file: Any) -> Workspace:
    """An open `h5py.File`. Other programs keep settings in attributes, so those count too."""
    import h5py

    found, seen = Workspace(), set()

    def add(name: str, node: Any) -> None:
        if node is None or node.id in seen:  # links may lead round in a circle
            return
        seen.add(node.id)
        kind = node.attrs.get("MATLAB_class", "double")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        found.has_objects |= "MATLAB_object_decode" in node.attrs and kind != "function_handle"
        is_odd = "MATLAB_empty" in node.attrs or "MATLAB_sparse" in node.attrs
        if is_odd or not kind.startswith(_NUMERIC_CLASSES + _CONTAINER_CLASSES):
            return
        prefix = name and f"{name}."
        for key, value in node.attrs.items():
            if not key.startswith("MATLAB_") and np.asarray(value).dtype.kind in "iufc":
                found.arrays[prefix + key] = np.asarray(value)
        if isinstance(node, h5py.Group):
            for key in node:
                is_here = isinstance(node.get(key, getlink=True), h5py.HardLink)
                if is_here and not key.startswith("#"):  # MATLAB's own store of cells and objects
                    add(prefix + key, node[key])
        elif isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype):
            for number, reference in enumerate(np.ravel(node[()]), 1):
                add(f"{prefix}{number}", file[reference] if reference else None)
        elif isinstance(node, h5py.Dataset):
            found.arrays[name] = node

    add("", file)
    return found
