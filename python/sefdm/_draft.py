# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that appear whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO


def is_stdout(path: str | os.PathLike[str] | None) -> bool:
    return path is not None and os.fspath(path) in ("-", "/dev/stdout", "/dev/fd/1")


def standard_input() -> BinaryIO:
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    return sys.stdin.buffer


def file_path(path: str | os.PathLike[str]) -> Path:
    """Path would drop the slash that shows that a folder was meant."""
    if os.fspath(path).endswith(os.sep):
        raise ValueError(f"{path} is a folder; name a file in it")
    return Path(path)


class Draft:
    """Writes beside `path`, and leaves a file of that name alone until `commit`.

    `-` (standard output), a pipe and a device cannot be replaced, and are written directly.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = file_path(path)
        self._draft: Path | None = None
        self.file: BinaryIO
        if is_stdout(path):
            self.file = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
        elif self.path.exists() and not self.path.is_file():
            self.file = self.path.open("wb")
        else:
            self._target = Path(os.path.realpath(path))
            if self._target.exists() and not os.access(self._target, os.W_OK):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
            self._begin()

    def _begin(self) -> None:
        self._draft = self._target.with_name(f".sefdm-{secrets.token_hex(6)}.tmp")
        try:
            self.file = self._draft.open("x+b")
        except OSError as error:
            raise _about(self.path, error) from None

    @property
    def is_stream(self) -> bool:
        return self._draft is None

    @property
    def is_pending(self) -> bool:
        """Whether there is a draft that has not been given a name."""
        return self._draft is not None and self._draft.exists()

    def commit(self) -> None:
        self.file.close()
        if self._draft is not None:
            if self._target.exists():
                shutil.copymode(self._target, self._draft)
            self._draft.replace(self._target)

    def commit_as_partial(self, label: str = "") -> Path:
        """Keeps what was written under a new name that says so, even on a full disk."""
        assert self._draft is not None
        with contextlib.suppress(OSError):
            self.file.close()
        stem = os.fsdecode(os.fsencode(self.path.name)[:230]) + label
        path, number = self.path.with_name(f"{stem}.partial"), 1
        while os.path.lexists(path):
            number += 1
            path = self.path.with_name(f"{stem}.{number}.partial")
        shutil.move(self._draft, path)
        return path

    def set_aside(self, label: str) -> Path:
        """Keeps what was written as a partial file, and starts again with an empty one."""
        path = self.commit_as_partial(label)
        self._begin()
        return path

    def close(self) -> None:
        """Discards whatever was not committed."""
        try:
            self.file.close()
        finally:
            if self._draft is not None:
                self._draft.unlink(missing_ok=True)


def _about(path: str | os.PathLike[str], error: OSError) -> OSError:
    """The error with the name that the user gave, in the place of the draft's."""
    return type(error)(error.errno, error.strerror, str(path)) if error.errno else error


@contextlib.contextmanager
def whole_file(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file to write, which takes the name `path` if the `with` block ends without error."""
    try:
        with contextlib.closing(Draft(Path(path).absolute())) as draft:
            yield draft.file
            draft.commit()
    except OSError as error:
        raise _about(path, error) from None


def refuse_overwriting(inputs: list[Path], outputs: list[Path]) -> None:
    for output in outputs:
        for source in inputs:
            if output.is_file() and source.is_file() and output.samefile(source):
                raise ValueError(f"{output} is also the input; choose another name for the output")
