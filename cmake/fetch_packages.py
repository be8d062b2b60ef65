# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts the required Python packages that this interpreter lacks into a folder of their own.

Debian does not package them all, and pip may not change the system's Python. A failure is only a
warning, because the blocks work without them.
"""

import importlib.metadata
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path


def numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)]


def satisfied(requirement: str) -> bool:
    name, _, minimum = requirement.partition(">=")
    try:
        return numbers(importlib.metadata.version(name)) >= numbers(minimum)
    except importlib.metadata.PackageNotFoundError:
        return False


def fetch(requirements: list[str], target: Path) -> None:
    # pip's own --target ignores what is installed, and would bring in another NumPy.
    pin = f"numpy=={importlib.metadata.version('numpy')}"
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(
            [sys.executable, "-m", "venv", "--system-site-packages", scratch], check=True
        )
        site = next(Path(scratch).glob("lib/python*/site-packages"))
        tools = {path.name for path in site.iterdir()}
        pip = [f"{scratch}/bin/python", "-m", "pip", "--disable-pip-version-check", "-q"]
        subprocess.run([*pip, "install", "--retries", "1", *requirements, pin], check=True)
        shutil.rmtree(target, ignore_errors=True)
        shutil.copytree(site, target, ignore=lambda folder, _: tools if folder == str(site) else ())


def main(target: Path) -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    missing = [name for name in project["dependencies"] if not satisfied(name)]
    sys.path.insert(0, str(target))
    if all(map(satisfied, missing)):
        return
    print(f"-- Fetching {', '.join(missing)} into {target}", flush=True)
    try:
        fetch(missing, target)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"-- Warning: the blocks will work, but not the sefdm command: {error}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
