// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/impairments.h"

#include "common.h"

#include <gnuradio/sefdm/impairments.h>

namespace gr::sefdm::bindings
{
namespace
{

// The wrappers in dsp/_impairments.py check the arguments' types, and lock around the kernel.
const registration registered_impairments([](py::module_& m) {
    using settings = dsp::impairment_settings;
    py::class_<settings>(m, "ImpairmentSettings")
        .def(py::init())
        .def("validate", [](const settings& self) { self.validated(); })
        .def_readwrite("sample_rate", &settings::sample_rate)
        .def_readwrite("signal_power", &settings::signal_power)
        .def_readwrite("iq_imbalance_db", &settings::iq_imbalance_db)
        .def_readwrite("leak_db", &settings::leak_db)
        .def_readwrite("backoff_db", &settings::backoff_db)
        .def_readwrite("phase_noise_hz", &settings::phase_noise_hz)
        .def_readwrite("cfo_hz", &settings::cfo_hz)
        .def_readwrite("neighbour_db", &settings::neighbour_db)
        .def_readwrite("neighbour_offset_hz", &settings::neighbour_offset_hz)
        .def_readwrite("neighbour_width_hz", &settings::neighbour_width_hz)
        .def_readwrite("tone_db", &settings::tone_db)
        .def_readwrite("tone_offset_hz", &settings::tone_offset_hz)
        .def_readwrite("impulses_db", &settings::impulses_db)
        .def_readwrite("impulse_share", &settings::impulse_share);

    py::class_<dsp::impairments>(m, "Impairments")
        .def(py::init<const settings&, std::uint64_t>())
        .def("apply", [](dsp::impairments& self, const complex_array& samples) {
            complex_array out(samples.size(), samples.data());
            dsp::cf32* values = out.mutable_data();
            const auto n = static_cast<std::size_t>(out.size());
            {
                const py::gil_scoped_release released;
                self.apply(values, n);
            }
            return out;
        });

    py::class_<impairments, gr::sync_block, gr::block, gr::basic_block, impairments::sptr>(
        m, "impairments")
        .def(py::init(&impairments::make))
        .def("_set_settings", &impairments::set_settings, py::call_guard<py::gil_scoped_release>());
});

} // namespace
} // namespace gr::sefdm::bindings
