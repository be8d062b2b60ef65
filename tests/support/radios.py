# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs `tx` and `rx` together on software radios."""

from .command import SEFDM
from .netns import run_isolated


def cross(folder, data, tx, rx, status=0):
    """Runs tx and rx as two processes in one namespace. Returns their reports and rx's notes."""
    (folder / "in").write_bytes(data)
    common = ["--freq", "2e9", "--json"]
    code = f"""
        import json
        from subprocess import PIPE, run
        from support.sockets import running

        listen = {[*SEFDM, "rx", "--out", "out", *common, *rx]}
        with running(*listen, stdout=PIPE, stderr=PIPE, text=True) as rx:
            while "listening" not in (line := rx.stderr.readline()):
                assert line
            tx = run({[*SEFDM, "tx", "--in", "in", *common, *tx]}, stdout=PIPE, check=True)
            report, notes = rx.communicate()
        assert rx.returncode == {status}, report + notes
        result = [json.loads(tx.stdout), json.loads(report), notes]
    """
    return run_isolated(code, folder)
