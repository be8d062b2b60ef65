# SPDX-License-Identifier: GPL-3.0-or-later
"""`./run` and the build's own checks, on a mock system whose tools only note their calls."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
POLICY = 'echo "  Installed: (none)"; printf "  Candidate: "; [ $2 = g++ ] && echo {} || echo {}'


def script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


class System:
    """A Debian with nothing installed, and a checkout whose .venv has a mock pip."""

    def __init__(self, folder):
        self.folder, self._log = folder, folder / "log"
        self._log.touch()
        for name in ("run", "pyproject.toml"):
            shutil.copy(ROOT / name, folder)
        for name in ("apt-get", "cmake", "udevadm", "uhd_images_downloader"):
            self.mock(name)
        self.mock("tee", f"cat >{folder}/written")
        self.mock("sudo", 'exec "$@"')
        self.mock("dpkg-query", "exit 1")
        self.mock("c++", "exit 127")
        self.mock("apt-cache", POLICY.format("4:12.2.0-3", "3.11.2-1+b1"))
        self.mock("sysctl", '[ "$1" = -w ] || echo 40000000')
        self.mock("sefdm", folder=".venv/bin")
        python = f"""[ "$1" = - ] && exec {sys.executable} "$@"
            [ "$2" != pip ] || sed 's/^/pip /' {folder}/.venv/requirements.txt >>{self._log}"""
        self.mock("python", python, folder=".venv/bin")

    def mock(self, name, body="", folder="bin"):
        script(self.folder / folder / name, f'echo {name} "$@" >>{self._log}\n{body}')

    def run(self, *arguments, status=0):
        self._log.write_text("")
        command = ["bash", self.folder / "run", *arguments]
        env = {"PATH": f"{self.folder}/bin:{os.defpath}"}
        result = subprocess.run(command, env=env, capture_output=True, text=True, timeout=100)
        assert result.returncode == status, result.stderr
        return result.stderr

    def calls(self, start):
        """The words that followed `start`, in all of the last run's calls that began so."""
        lines = self._log.read_text().splitlines()
        return " ".join(line[len(start) :] for line in lines if line.startswith(start)).split()


@pytest.fixture
def system(tmp_path):
    return System(tmp_path)


def test_each_job_installs_only_what_it_needs(system):
    extras = PROJECT["optional-dependencies"]
    system.run("loopback")
    debian = set(system.calls("apt-get install"))
    assert {"gnuradio", "uhd-host"} <= debian
    assert not debian & {"xvfb", "iproute2", "iputils-ping", "libitpp-dev", "libliquid-dev"}
    assert system.calls("pip")[:-1] == PROJECT["dependencies"]
    assert system.calls("sefdm") == ["loopback"]
    assert not system.calls("sysctl") + system.calls("uhd_images_downloader")

    system.run("loopback")
    assert not system.calls("pip")
    system.run("ber", "--scheduler", "address")
    assert set(extras["cluster"]) <= set(system.calls("pip"))
    system.run("test")
    assert "xvfb" in system.calls("apt-get install")
    assert set(extras["test"]) <= set(system.calls("pip"))
    system.run("benchmarks", "peers")
    assert "libliquid-dev" in system.calls("apt-get install")
    assert system.calls("python -m benchmarks") == ["peers"]
    system.run("docs")
    assert "doxygen" in system.calls("apt-get install")
    assert set(extras["docs"]) <= set(system.calls("pip"))
    assert system.calls(f"python {system.folder}/docs/") == ["build.py"]


def test_the_manual_lists_the_products_packages(system):
    system.run("loopback")
    listed = re.search(r"apt install (.*?)\n```", (ROOT / "docs/install.md").read_text(), re.S)[1]
    installed = {word for word in system.calls("apt-get install") if not word.startswith("-")}
    assert set(listed.split()) - {"\\", "git"} == installed


@pytest.mark.parametrize(
    ("tool", "body", "message"),
    [
        ("apt-cache", POLICY.format("4:11.2.0-1", "3.10.6-1~22.04"), "Python 3.11 .* has 3.10"),
        ("apt-cache", POLICY.format("4:12.2.0-3", "3.9.2-3"), "Python 3.11 .* has 3.9"),
        ("apt-cache", POLICY.format("4:11.2.0-1", "3.12.3-0"), "GCC 12 .* has 11.2"),
        ("c++", "echo '#define __GNUC__ 9'", "GCC 12 .* has 9.*CXX"),
        ("c++", "echo '#define __GNUC__ 4'; echo '#define __clang_major__ 11'", "Clang 14 .* 11"),
    ],
)
def test_an_old_system_is_refused_before_anything_is_installed(system, tool, body, message):
    system.mock(tool, body)
    assert re.search(message, system.run("loopback", status=2))
    assert not system.calls("apt-get install") + system.calls("pip") + system.calls("cmake")


def test_a_recent_clang_is_not_taken_for_an_old_gcc(system):
    system.mock("c++", "echo '#define __GNUC__ 4'; echo '#define __clang_major__ 19'")
    system.run("loopback")


def test_setting_up_for_a_radio(system):
    system.run("setup", "radio")
    assert system.calls("sysctl -w") == ["net.core.rmem_max=50000000"]  # no limit is lowered
    [kept] = map(Path, system.calls("tee"))
    assert kept.parent == Path("/etc/sysctl.d") and kept.name > "50-uhd-usrp2.conf"
    limits = (system.folder / "written").read_text().splitlines()[1:]
    assert limits == ["net.core.rmem_max=50000000", "net.core.wmem_max=40000000"]
    assert "--reload-rules" in system.calls("udevadm")
    assert "b2xx" in system.calls("uhd_images_downloader")
    assert system.calls("sefdm") == ["doctor"]

    system.mock("sysctl", "exit 1")
    system.mock("uhd_images_downloader", "exit 1")
    errors = system.run("setup", "radio", status=1)
    assert "could not raise net.core.rmem_max" in errors
    assert "net.core.wmem_max=33554432" in (system.folder / "written").read_text()
    assert "did not download" in errors
    assert "radio or nothing" in system.run("setup", "radios", status=2)


@pytest.mark.parametrize("lib", ["lib", "lib64", "lib/x86_64-linux-gnu"])
def test_pybind11_comes_from_gnu_radios_prefix(lib, tmp_path):
    for name in ("conda", "system", "pypi"):
        package = tmp_path / name / "share/cmake/pybind11"
        package.mkdir(parents=True)
        (package / "pybind11Config.cmake").write_text(f"message(took-{name})")
    (tmp_path / "CMakeLists.txt").write_text(
        f"""cmake_minimum_required(VERSION 3.18)
        project(mock NONE)
        set(CMAKE_PREFIX_PATH {tmp_path}/pypi)
        set(CMAKE_SYSTEM_PREFIX_PATH {tmp_path}/system)
        include("{ROOT}/cmake/Pybind11.cmake")"""
    )
    script(tmp_path / "source/bin/gnuradio-config-info", "echo 2.4.3")

    def configure(prefix):
        found = f"-DGnuradio_DIR={tmp_path}/{prefix}/{lib}/cmake/gnuradio"
        command = ["cmake", "-S", tmp_path, "-B", tmp_path / f"build-{prefix}", found]
        return subprocess.run(command, capture_output=True, text=True, check=True).stderr

    assert configure("conda").split() == ["took-conda"]
    assert re.match(r"took-system\n.*built with pybind11 2.4.3", configure("source"), re.S)


@pytest.mark.parametrize(
    ("ci", "summary"), [("true", "1 failed, 1 skipped, 2 errors"), ("", "4 sk")]
)
def test_ci_may_not_skip_a_test(ci, summary, tmp_path):
    shutil.copy(ROOT / "tests/conftest.py", tmp_path)
    (tmp_path / "test_module.py").write_text("import pytest; pytest.importorskip('not_installed')")
    (tmp_path / "test_functions.py").write_text(
        "import pytest\n"
        "def test_usrp(): pytest.skip('no namespace')\n"
        "def test_captures(): pytest.skip('SEFDM_RECORDINGS is not set')\n"
        "@pytest.mark.skipif(True, reason='no TUN device')\n"
        "def test_tun(): pass\n"
    )
    command = [sys.executable, "-m", "pytest", "-q", "--continue-on-collection-errors"]
    env = os.environ | {"CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert summary in result.stdout.splitlines()[-1]
