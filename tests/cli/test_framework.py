# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re
import subprocess
import sys

import pytest
from gnuradio.sefdm import Waveform, __version__
from gnuradio.sefdm.cli._waveform_flags import WaveformFlags
from support.command import sefdm, sefdm_json


def test_version():
    assert sefdm("--version").stdout == f"sefdm {__version__}\n"


def test_help_lists_the_subcommands_without_loading_heavy_libraries():
    result = sefdm("--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    for name in ("loopback", "grc", "doctor"):
        assert f"\n  {name} " in result.stdout
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"matplotlib", "dask", "distributed", "gnuradio.uhd", "scipy"}


def test_gnu_radios_log_stays_off_standard_output():
    code = (
        "from gnuradio import gr; from gnuradio.sefdm.cli import _output as o;"
        "o.keep_logs_off_stdout(); gr.logger('test').warn('noise'); o.print_json([float('inf')])"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout == "[null]\n"
    assert "noise" in result.stderr


def test_flags_override_a_preset_or_a_base():
    base = Waveform.preset("wlan")
    assert WaveformFlags({"modulation": "16QAM"}).waveform(base) == base.replace(modulation="16qam")
    assert WaveformFlags({"preset": "nb-iot", "alpha": "1"}).waveform(base) == Waveform(alpha=1)


def test_lists_sweep_every_combination_once():
    swept = WaveformFlags({"alpha": "1,0.9,1.0", "guard": "cp, zp"}).sweep()
    assert [(w.alpha, w.guard) for w in swept] == [(1, "cp"), (1, "zp"), (0.9, "cp"), (0.9, "zp")]
    with pytest.raises(ValueError, match="alpha is ''"):
        WaveformFlags({"alpha": "1,"}).sweep()


def test_grc_starts_with_the_blocks_this_interpreter_and_a_copy_of_the_example(tmp_path):
    companion = tmp_path / "gnuradio-companion"
    companion.write_text(
        "import os, sys\n"
        "print(sys.executable, os.environ['GRC_BLOCKS_PATH'], *sys.argv[1:], file=sys.stderr)"
    )
    companion.chmod(0o755)
    env = os.environ | {"PATH": str(tmp_path), "DISPLAY": "unused", "GRC_BLOCKS_PATH": "mine"}
    found = sefdm_json("grc")
    log = sefdm("grc", "loopback", env=env, cwd=tmp_path).stderr
    assert f"{sys.executable} {found['blocks']}:mine {tmp_path / 'loopback.grc'}" in log
    assert "sefdm_packet_tx" in (tmp_path / "loopback.grc").read_text()


def test_grc_says_what_is_wrong():
    headless = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    assert "needs a display" in sefdm("grc", status=2, env=headless).stderr
    assert "loopback" in sefdm("grc", "no-such-example", status=2, env=headless).stderr


@pytest.mark.parametrize("name", ["loopback", "tx", "rx", "inspect", "ber", "measure", "reproduce"])
def test_help_names_a_flags_value_and_not_its_python_type(name):
    assert re.findall(r"--[\w-]+ +<.*?>", sefdm(name, "--help").stdout) == []
