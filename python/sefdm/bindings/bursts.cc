// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/sefdm/dsp/burst_maker.h>

// The wrapper in dsp/_bursts.py holds a lock around each call, since the GIL is released here.
namespace gr::sefdm::bindings
{
namespace
{

py::tuple make_burst(dsp::burst_maker& maker, const std::string& payload,
                     const dsp::frame_mode& mode)
{
    dsp::burst made;
    {
        const py::gil_scoped_release released;
        made = maker.make(bytes_of(payload), payload.size(), mode);
    }
    complex_array samples(made.size());
    made.copy(0, made.size(), samples.mutable_data());
    return py::make_tuple(samples, made.frame_start, made.samples.size(), made.sequence,
                          made.aligned, made.report_error);
}

const registration registered_bursts([](py::module_& m) {
    using dsp::burst_maker;
    py::class_<burst_maker>(m, "BurstMaker")
        .def(py::init([](const dsp::waveform& w, bool shaped, double stream_rate,
                         std::optional<double> pad_s, std::optional<double> report_lifetime) {
            dsp::burst_options options;
            options.frames.shaped = shaped;
            options.stream_rate = stream_rate;
            options.pad_s = pad_s;
            options.report_lifetime = report_lifetime;
            return std::make_unique<burst_maker>(w, options);
        }))
        .def("make", &make_burst)
        .def("set_report",
             [](burst_maker& maker, const std::string& report) {
                 maker.set_report(dsp::channel_report::parse(bytes_of(report), report.size()));
             })
        .def("clear_report", &burst_maker::clear_report)
        .def("frames", &burst_maker::frames, py::return_value_policy::reference_internal);
});

} // namespace
} // namespace gr::sefdm::bindings
