# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.sefdm import Waveform
from gnuradio.sefdm.cli._values import parse_name, parse_number, parse_numbers
from gnuradio.sefdm.cli._waveform_flags import WaveformFlags
from support.command import sefdm, sefdm_json


@pytest.mark.parametrize(
    ("name", "texts", "value"),
    [
        ("freq", ["2.45G", "2450MHz", "2.45 GHz", "2450mhz", "2.45e9", "2.45e3M"], 2.45e9),
        ("sample_rate", ["1.92M", "1.92Msps", "1920k", "1.92MS/s"], 1.92e6),
        ("sample_rate", ["100Hz"], 100),
        ("cfo", ["-20k", "-20kHz"], -20e3),
        ("alpha", ["4/5", "80%", ".8"], 0.8),
        ("delay_spread", ["300ns", "300n", "0.3us", "0.3µs"], 300e-9),
        ("interval", ["20ms", "0.02s"], 0.02),
        ("snr", ["-3dB", "-3 db"], -3),
        ("max_bits", ["10M", "1e7"], 10**7),
    ],
)
def test_units(name, texts, value):
    assert [parse_number(name, text) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("name", "texts", "spelling"),
    [
        ("preset", ["NB_IoT", "nbiot"], "nb-iot"),
        ("fec", ["conv12", "CONV_1_2"], "conv-1/2"),
        ("fec", ["5/6", "LDPC56"], "ldpc-5/6"),
        ("channel", ["TDL_C", "tdlc"], "tdl-c"),
        ("channel", ["My Taps.npy"], "My Taps.npy"),
    ],
)
def test_spellings(name, texts, spelling):
    assert {parse_name(name, text) for text in texts} == {spelling}


@pytest.mark.parametrize(
    ("name", "text", "cure"),
    [
        ("freq", "2.45", "2.45GHz"),
        ("freq", "915", "915MHz"),
        ("freq", "2,45G", "2.45G"),
        ("freq", "2.45dB", "such as 20e3"),
        ("sample_rate", "1.92", "1.92MHz"),
        ("sample_rate", "1,920,000", "as 1920000"),
        ("delay_spread", "300", "300ns"),
        ("alpha", "0,8", "0.8"),
        ("alpha", "4/0", "must be a number"),
    ],
)
def test_slips_are_named(name, text, cure):
    with pytest.raises(ValueError, match=cure):
        parse_number(name, text)


def test_slips_in_lists_are_named(capsys):
    for text, meant in {"0:10:2": "0:2:10", "4:12:1": "4:1:12", "-6:0:2": "-6:2:0"}.items():
        with pytest.raises(ValueError, match=f"did you mean {meant}"):
            parse_numbers("ebn0", text)
    with pytest.raises(ValueError, match=r"1,0\.9,0\.8"):
        WaveformFlags({"alpha": "1,0,9,0,8"}).sweep()
    assert parse_numbers("ebn0", "0:4:10,10:-5:0,3:1:3") == [0, 4, 8, 10, 5, 0, 3]
    assert not capsys.readouterr().err
    assert parse_numbers("ebn0", "-10:10:2") == [-10, 0]
    assert "did you mean -10:2:10" in capsys.readouterr().err


def test_a_command_takes_them_in_any_flag():
    flags = ["--alpha", "4/5", "--modulation", "16-QAM", "--fec", "1/2", "--sample-rate", "3.84M"]
    flags += ["--cfo", "1kHz", "--snr", "30dB", "--packets", "1e1", "--receiver", "OneTap"]
    result = sefdm_json("loopback", *flags, status=(0, 1))
    wanted = Waveform(modulation="16qam", fec="conv-1/2", sample_rate=3.84e6)
    assert (result["waveform"], result["sent"]) == (wanted.to_dict(), 10)
    assert "2.45GHz" in sefdm("rx", "--in", "x", "--freq", "2.45", status=2).stderr
