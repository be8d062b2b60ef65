# SPDX-License-Identifier: GPL-3.0-or-later
"""Unit tests of the receiver's stages that have no Python face. Each is a C++ program here."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


@pytest.mark.parametrize("source", sorted(HERE.glob("*.cc")), ids=lambda path: path.stem)
def test_stage(source, tmp_path):
    program, library = tmp_path / source.stem, Path(sys.prefix) / "lib"
    flags = ["-std=c++17", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/include", f"-I{ROOT}/lib"]
    linking = [f"-L{library}", f"-Wl,-rpath,{library}", "-lgnuradio-sefdm", "-pthread"]
    compiler = os.environ.get("CXX", "c++")
    subprocess.run([compiler, *flags, source, "-o", program, *linking], check=True)
    subprocess.run([program], check=True, timeout=120)
