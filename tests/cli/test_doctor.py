# SPDX-License-Identifier: GPL-3.0-or-later
"""Each fault is staged in a copy of the installed package, and diagnosed through the launcher."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from gnuradio import sefdm
from gnuradio.sefdm import _doctor
from support.command import sefdm_json

PACKAGE = Path(sefdm.__file__).parent


@pytest.fixture
def site(tmp_path):
    """A folder that comes first on Python's path, with a copy that lacks the native module."""
    shutil.copytree(PACKAGE, tmp_path / "gnuradio/sefdm", ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(PACKAGE.parents[1] / "_sefdm_launcher.py", tmp_path)
    init = "from pkgutil import extend_path\n__path__ = extend_path(__path__, __name__)\n"
    (tmp_path / "gnuradio/__init__.py").write_text(init)
    return tmp_path


def launch(site, *args):
    command = [sys.executable, "-P", "-m", "_sefdm_launcher", *args]
    env = os.environ | {"PYTHONPATH": str(site)}
    result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=200)
    assert result.returncode == 1
    assert "Traceback" not in result.stderr
    return result


def fault(site):
    report = json.loads(launch(site, "doctor", "--json").stdout)
    assert not report["ok"]
    [failed] = [check for check in report["checks"] if check["status"] == "failed"]
    return f"{failed['detail']} {failed['cure']}"


def test_this_installation_is_healthy_but_plain_grc_is_told_where_to_look():
    env = {name: value for name, value in os.environ.items() if name != "GRC_BLOCKS_PATH"}
    report = sefdm_json("doctor", env=env)
    checks = {check["check"]: check for check in report["checks"]}
    assert "hackrf" in checks["SoapySDR"]["detail"]
    assert report["ok"]
    assert checks["Link"]["status"] == "ok"
    assert {"UHD tools", "USRP firmware", "USB access", "Socket buffers"} <= checks.keys()
    grc = checks["GRC blocks"]
    assert grc["status"] == "ok" or "GRC_BLOCKS_PATH=" in grc["cure"]


def test_every_required_package_is_checked():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]

    def names(requirements):
        return {re.search(r"[\w-]+", requirement)[0] for requirement in requirements}

    assert names(_doctor._REQUIRED.values()) | {"numpy"} == names(project["dependencies"])


@pytest.mark.parametrize(
    ("error", "cure"),
    [
        ('generic_type: type "packet_tx" referenced unknown base type "gr::block"', "pybind11-dev"),
        ("libgnuradio-runtime.so.3.10.1: cannot open shared object file", "upgrade of GNU Radio"),
    ],
)
def test_a_native_module_that_does_not_load(site, error, cure):
    (site / "gnuradio/sefdm/_native.py").write_text(f"raise ImportError({error!r})")
    assert cure in fault(site)


def test_a_missing_native_module_sends_every_command_to_the_doctor(site):
    assert "sefdm doctor" in launch(site, "loopback").stderr
    assert "another Python" in fault(site)


def test_numpy_2_under_a_gnu_radio_built_for_numpy_1(site):
    (site / "gnuradio/gr.py").write_text("raise AttributeError('_ARRAY_API not found')")
    assert "numpy<2" in fault(site)


def test_an_interpreter_without_gnu_radio(site):
    (site / "gnuradio/__init__.py").write_text("")
    assert "--system-site-packages" in fault(site)
    (site / "_gr_sefdm_editable.pth").touch()
    assert "without -e" in fault(site)
