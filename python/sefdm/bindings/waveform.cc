// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "dsp/framing/training.h"
#include "dsp/waveform/constellation.h"
#include "dsp/waveform/modem.h"
#include "dsp/waveform/name_table.h"

namespace gr::sefdm::bindings
{
namespace
{

// The typed wrappers in dsp/_modem.py check shapes.
complex_array modulate(const dsp::waveform& w, const complex_array& points)
{
    complex_array blocks({points.shape(0), static_cast<py::ssize_t>(w.symbol_len)});
    const dsp::cf32* in = points.data();
    dsp::cf32* out = blocks.mutable_data();
    const py::ssize_t rows = points.shape(0);
    {
        const py::gil_scoped_release unlocked;
        dsp::modem modem(w);
        for (py::ssize_t k = 0; k < rows; k++)
            modem.modulate(in + k * w.subcarriers, out + k * w.symbol_len);
    }
    return blocks;
}

complex_array demodulate(const dsp::waveform& w, const complex_array& blocks)
{
    complex_array values({blocks.shape(0), static_cast<py::ssize_t>(w.subcarriers)});
    const dsp::cf32* in = blocks.data();
    dsp::cf32* out = values.mutable_data();
    const py::ssize_t rows = blocks.shape(0), len = blocks.shape(1);
    {
        const py::gil_scoped_release unlocked;
        dsp::modem modem(w);
        for (py::ssize_t k = 0; k < rows; k++)
            modem.demodulate(in + k * len, static_cast<int>(len), out + k * w.subcarriers);
    }
    return values;
}

complex_array map_bits(const std::string& name, const array<std::uint8_t>& bits)
{
    const auto modulation = dsp::parse_modulation(name);
    complex_array points(bits.size() / dsp::bits_per_point(modulation));
    dsp::map_bits(modulation, bits.data(), points.mutable_data(), points.size());
    return points;
}

array<std::uint8_t> slice_bits(const std::string& name, const complex_array& values)
{
    const auto modulation = dsp::parse_modulation(name);
    array<std::uint8_t> bits(values.size() * dsp::bits_per_point(modulation));
    dsp::slice_bits(modulation, values.data(), bits.mutable_data(), values.size());
    return bits;
}

const registration registered_waveform([](py::module_& m) {
    m.attr("names") = dsp::name_table();
    m.def("find_name", &dsp::find_name);
    m.def("dft_len", [](const dsp::waveform& w) { return w.dft_len(); });
    m.def("symbol_period", [](const dsp::waveform& w) { return w.symbol_period(); });
    m.def("bits_per_point",
          [](const std::string& name) { return dsp::bits_per_point(dsp::parse_modulation(name)); });
    m.def("modulate", &modulate);
    m.def("demodulate", &demodulate);
    m.def("map_bits", &map_bits);
    m.def("slice_bits", &slice_bits);
    m.def("pilot", [](const dsp::waveform& w) { return to_array(dsp::pilot_points(w)); });
    m.def("preamble", [](const dsp::waveform& w) { return to_array(dsp::preamble_samples(w)); });
});

} // namespace
} // namespace gr::sefdm::bindings
