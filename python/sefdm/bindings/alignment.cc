// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "dsp/alignment/aligner.h"
#include "dsp/alignment/circularity.h"
#include "dsp/channel/tdl_channel.h"
#include "dsp/waveform/modem.h"

namespace gr::sefdm::bindings
{
namespace
{

// The typed wrappers in dsp/_alignment.py and _channel.py check shapes.

//! Calls function(in, out) on each row, without the GIL.
template <typename Function>
complex_array map_rows(const complex_array& rows, int out_width, Function function)
{
    const py::ssize_t count = rows.shape(0), in_width = rows.shape(1);
    complex_array result({count, static_cast<py::ssize_t>(out_width)});
    const dsp::cf32* in = rows.data();
    dsp::cf32* out = result.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t k = 0; k < count; k++)
            function(in + k * in_width, out + k * out_width);
    }
    return result;
}

py::tuple align(const dsp::waveform& w, const complex_array& blocks, const complex_array& taps,
                int first, float noise_var, const std::string& method, int length)
{
    dsp::aligner aligner(w, dsp::parse_alignment(method), length);
    const dsp::channel_taps channel{to_vector(taps), first};
    const py::ssize_t count = blocks.size(), total = aligner.lead() + count + aligner.trail();
    complex_array samples(total);
    const dsp::cf32* in = blocks.data();
    dsp::cf32* out = samples.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        aligner.set_channel(channel, noise_var);
        std::fill_n(out, total, dsp::cf32());
        out += aligner.lead();
        std::copy_n(in, count, out);
        for (py::ssize_t k = 0; k < count; k += w.symbol_len)
            aligner.add(in + k, out + k);
    }
    return py::make_tuple(samples, aligner.lead(), aligner.power());
}

complex_array restore_circularity(const dsp::waveform& w, const complex_array& blocks,
                                  const complex_array& taps, int first, float noise_var)
{
    dsp::circularity_restorer restorer(w);
    restorer.set_channel({to_vector(taps), first}, noise_var);
    return map_rows(blocks, w.dft_len(),
                    [&](const dsp::cf32* in, dsp::cf32* out) { restorer.restore(in, out); });
}

complex_array insert_guard(const dsp::waveform& w, const complex_array& blocks)
{
    return map_rows(blocks, w.symbol_period(),
                    [&](const dsp::cf32* in, dsp::cf32* out) { dsp::insert_guard(w, in, out); });
}

complex_array fold(const dsp::waveform& w, const complex_array& blocks)
{
    const int len = static_cast<int>(blocks.shape(1)), size = w.dft_len();
    return map_rows(blocks, size, [&](const dsp::cf32* in, dsp::cf32* out) {
        dsp::overlap_add(in, len, out, size);
    });
}

complex_array filter(dsp::tdl_channel& channel, const complex_array& samples)
{
    const py::ssize_t count = samples.size();
    complex_array result(count);
    const dsp::cf32* in = samples.data();
    dsp::cf32* out = result.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        channel.filter(in, out, count);
    }
    return result;
}

const registration registered_alignment([](py::module_& m) {
    m.def("align", &align);
    m.def("restore_circularity", &restore_circularity);
    m.def("insert_guard", &insert_guard);
    m.def("fold", &fold);
    m.def("fractional_delay", [](double delay) {
        const dsp::channel_taps h = dsp::fractional_delay(delay);
        return py::make_tuple(to_array(h.taps), h.first);
    });
    py::class_<dsp::tdl_channel>(m, "TdlChannel")
        .def(py::init([](double sample_rate, const std::string& profile, double delay_spread,
                         std::optional<double> k_factor_db, double doppler_hz,
                         std::int64_t block_len, bool fractional, std::uint64_t seed) {
            return std::make_unique<dsp::tdl_channel>(
                sample_rate,
                dsp::tdl_options{dsp::parse_tdl_profile(profile), delay_spread, k_factor_db,
                                 doppler_hz, block_len, fractional, seed});
        }))
        .def("filter", &filter)
        .def("redraw", &dsp::tdl_channel::redraw)
        .def("latency", &dsp::tdl_channel::latency)
        .def("taps", [](dsp::tdl_channel& self) { return to_array(self.taps().taps); })
        .def("mean_powers", [](dsp::tdl_channel& self) { return to_array(self.mean_powers()); });
});

} // namespace
} // namespace gr::sefdm::bindings
