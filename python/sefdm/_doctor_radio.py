# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks what a real USRP needs from this computer, without looking for one.

Like the rest of the doctor, this uses only the standard library. A simulation needs none of these
things, so each fault is a warning.
"""

import grp
import os
import re
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

#: The check, its status, what was found, and the cure.
Fields = tuple[str, str, str, str]

_B2XX_IMAGES = ("usrp_b200_fw.hex", "usrp_b200_fpga.bin", "usrp_b210_fpga.bin")
_DEFAULT_IMAGES = "usr/share/uhd/images"
_RULE_FOLDERS = ("etc/udev/rules.d", "usr/lib/udev/rules.d", "lib/udev/rules.d")
_B2XX_RULE = re.compile(r'^[^#\n]*idVendor\}=="2500".*idProduct\}=="0020".*', re.M)
#: In bytes: what UHD asks of the kernel to receive from an N210 and to send to an X310.
_SOCKET_BUFFERS = {"rmem_max": 50_000_000, "wmem_max": 33_554_432}
#: A file here hides one of the same name in a later folder.
_SYSCTL_FOLDERS = ("etc/sysctl.d", "run/sysctl.d", "usr/local/lib/sysctl.d", "usr/lib/sysctl.d")
_SYSCTL_LIMIT = re.compile(r"^\s*-?net[./]core[./](\w+)\s*=\s*(\d+)", re.M)
_SET_UP = "in a checkout, `./run setup radio` does it"


def _tools() -> Fields:
    if path := shutil.which("uhd_find_devices"):
        return "UHD tools", "ok", f"uhd_find_devices is in {os.path.dirname(path)}", ""
    return "UHD tools", "warning", "uhd_find_devices is missing", "`sudo apt install uhd-host`"


def _images_folder(root: Path) -> Path:
    """Where UHD looks. It names a folder only if that exists."""
    try:
        command = ["uhd_config_info", "--images-dir"]
        answer = subprocess.run(command, capture_output=True, text=True, timeout=60).stdout
    except (OSError, subprocess.TimeoutExpired):
        answer = ""
    named = answer.partition("Images directory:")[2].strip()
    return Path(named or os.environ.get("UHD_IMAGES_DIR") or root / _DEFAULT_IMAGES)


def _images(root: Path) -> Fields:
    folder = _images_folder(root)
    missing = [name for name in _B2XX_IMAGES if not os.path.isfile(folder / name)]
    if not missing:
        return "USRP firmware", "ok", f"a B200's and a B210's are in {folder}", ""
    return (
        "USRP firmware",
        "warning",
        f"a B200 or B210 would not be found: {folder} lacks {', '.join(missing)}",
        f"`sudo uhd_images_downloader -t b2xx -i {folder}`; {_SET_UP}",
    )


def _in_group(name: str) -> bool:
    try:
        return os.geteuid() == 0 or grp.getgrnam(name).gr_gid in (os.getegid(), *os.getgroups())
    except KeyError:
        return False


def _udev_rule(root: Path) -> Fields:
    for path in (path for folder in _RULE_FOLDERS for path in (root / folder).glob("*.rules")):
        rule = os.access(path, os.R_OK) and _B2XX_RULE.search(path.read_text(errors="replace"))
        if not rule:
            continue
        group = re.search(r'GROUP:?="([^"]+)"', rule[0])
        if group and "666" not in rule[0] and not _in_group(group[1]):
            detail = f"{path} opens USB radios only to the group {group[1]}"
            cure = f"`sudo adduser $USER {group[1]}`, then log in again"
            return "USB access", "warning", detail, cure
        return "USB access", "ok", f"the udev rule is in {path}", ""
    return (
        "USB access",
        "warning",
        "there is no udev rule for a B200 or B210, so only root could open one",
        "`sudo apt install uhd-host`, then plug the radio in again",
    )


def _limits_at_boot(root: Path) -> dict[str, int]:
    """The files are applied in the order of their names, and so the last one wins."""
    files = {p.name: p for f in reversed(_SYSCTL_FOLDERS) for p in (root / f).glob("*.conf")}
    readable = (path for _, path in sorted(files.items()) if os.access(path, os.R_OK))
    text = "\n".join(path.read_text(errors="replace") for path in readable)
    return {name: int(size) for name, size in _SYSCTL_LIMIT.findall(text)}


def _socket_buffers(root: Path) -> Fields:
    wanted = " ".join(f"net.core.{name}={size}" for name, size in _SOCKET_BUFFERS.items())
    try:
        limits = {n: int((root / "proc/sys/net/core" / n).read_text()) for n in _SOCKET_BUFFERS}
    except (OSError, ValueError):
        detail = "their limits cannot be read here, as in a container"
        return "Socket buffers", "warning", detail, f"on the host, `sudo sysctl -w {wanted}`"
    for found, when in (limits, "now"), (_limits_at_boot(root), "after the next boot"):
        small = {name: size for name, size in _SOCKET_BUFFERS.items() if found.get(name, 0) < size}
        if not small:
            continue
        sizes = (f"net.core.{name} is {found.get(name, 'the default')}" for name in small)
        settings = " ".join(f"net.core.{name}={size}" for name, size in small.items())
        return (
            "Socket buffers",
            "warning",
            f"{when} {' and '.join(sizes)}, too small for a networked USRP to ride out a pause",
            f"`sudo sysctl -w {settings}`, and to keep that, the same settings, one a line, in "
            f"/etc/sysctl.d/60-gr-sefdm.conf; {_SET_UP}",
        )
    detail = "up to {rmem_max:.0f} MB to receive and {wmem_max:.0f} MB to send, and kept at boot"
    return "Socket buffers", "ok", detail.format(**{n: v / 1e6 for n, v in limits.items()}), ""


def diagnose(root: Path = Path("/")) -> Iterator[Fields]:
    yield _tools()
    yield _images(root)
    yield _udev_rule(root)
    yield _socket_buffers(root)
