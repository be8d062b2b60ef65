# SPDX-License-Identifier: GPL-3.0-or-later
"""The doctor's checks for a real USRP, on a mock of the system's files."""

import os

import pytest
from gnuradio.sefdm import _doctor_radio

RULE = 'SUBSYSTEMS=="usb", ATTRS{idVendor}=="2500", ATTRS{idProduct}=="0020", '
RULES = "lib/udev/rules.d/60-uhd-host.rules"
IMAGES = "usr/share/uhd/images"
READY = {
    "bin/uhd_find_devices": "",
    f"{IMAGES}/usrp_b200_fw.hex": "",
    f"{IMAGES}/usrp_b200_fpga.bin": "",
    f"{IMAGES}/usrp_b210_fpga.bin": "",
    RULES: f'#B200\n{RULE}MODE:="0666"\n',
    "proc/sys/net/core/rmem_max": "50000000\n",
    "proc/sys/net/core/wmem_max": "33554432\n",
    "usr/lib/sysctl.d/50-uhd-usrp2.conf": "net.core.rmem_max=50000000\nnet.core.wmem_max=1048576",
    "etc/sysctl.d/60-gr-sefdm.conf": "net.core.wmem_max = 33554432\n",
}


@pytest.fixture
def warnings(tmp_path, monkeypatch):
    """The warnings on a ready system with some files changed. None removes a file."""
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.delenv("UHD_IMAGES_DIR", raising=False)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)

    def diagnose(changes):
        for name, text in (READY | changes).items():
            if text is not None:
                (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
                (tmp_path / name).write_text(text)
                (tmp_path / name).chmod(0o755)
        return [" ".join(found) for found in _doctor_radio.diagnose(tmp_path) if found[1] != "ok"]

    return diagnose


def test_a_ready_system(warnings):
    assert not warnings({})


@pytest.mark.parametrize(
    ("name", "text", "cure"),
    [
        ("bin/uhd_find_devices", None, "apt install uhd-host"),
        (f"{IMAGES}/usrp_b210_fpga.bin", None, "uhd_images_downloader"),
        ("bin/uhd_config_info", "#!/bin/sh\necho Images directory: /elsewhere", "-i /elsewhere"),
        (RULES, None, "apt install uhd-host"),
        (RULES, f'#{RULE}MODE:="0666"', "apt install uhd-host"),
        (RULES, f'{RULE}GROUP="no-such-usrp", MODE="0660"', "adduser $USER no-such-usrp"),
        ("proc/sys/net/core/rmem_max", "212992", "sysctl -w net.core.rmem_max=50000000`"),
        ("proc/sys/net/core/wmem_max", "1048576", "sysctl -w net.core.wmem_max=33554432`"),
        ("etc/sysctl.d/60-gr-sefdm.conf", None, "next boot net.core.wmem_max is 1048576"),
        ("etc/sysctl.d/99-late.conf", "net/core/wmem_max=5", "next boot net.core.wmem_max is 5"),
        ("etc/sysctl.d/50-uhd-usrp2.conf", "", "next boot net.core.rmem_max is the default"),
        ("proc/sys/net/core/rmem_max", None, "on the host"),
    ],
)
def test_each_fault_has_its_cure(warnings, name, text, cure):
    [warning] = warnings({name: text})
    assert cure in warning
