# SPDX-License-Identifier: GPL-3.0-or-later
"""A test's inputs do not depend on what ran before it, or beside it."""

import errno
import importlib
import socket

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.sockets import free_addresses


def test_generated_examples_do_not_depend_on_what_is_imported(tmp_path, monkeypatch):
    def examples():
        drawn = []

        @settings(max_examples=200, deadline=None, derandomize=True)
        @given(st.integers())
        def draw(number):
            drawn.append(number)

        draw()
        return drawn

    before = examples()
    (tmp_path / "many_constants.py").write_text(f"NUMBERS = {list(range(10**6, 10**6 + 500))}")
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module("many_constants")
    assert examples() == before


def test_a_free_address_stays_reserved():
    (address,) = free_addresses(1)
    with socket.socket() as other, pytest.raises(OSError) as caught:
        other.bind(("127.0.0.1", int(address.rpartition(":")[2])))
    assert caught.value.errno == errno.EADDRINUSE
