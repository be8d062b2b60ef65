// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "counters.h"
#include "dsp/frontend/front_end.h"
#include "dsp/frontend/stream_rate.h"

#include <memory>

// The wrapper in dsp/_frontend.py holds a lock around the calls that release the GIL.
namespace gr::sefdm::bindings
{
namespace
{

//! An array that takes the samples over, without a copy.
complex_array adopt(dsp::cvec samples)
{
    auto owned = std::make_unique<dsp::cvec>(std::move(samples));
    const py::capsule owner(owned.get(), [](void* p) { delete static_cast<dsp::cvec*>(p); });
    const dsp::cvec* kept = owned.release();
    return complex_array(static_cast<py::ssize_t>(kept->size()), kept->data(), owner);
}

complex_array process(dsp::resampler& resampler, const complex_array& samples)
{
    dsp::cvec out;
    {
        const py::gil_scoped_release released;
        out.reserve(resampler.output_len(samples.size()));
        resampler.process(samples.data(), samples.size(), out);
    }
    return adopt(std::move(out));
}

//! The front end with no receiver behind it, so that its samples can be seen.
class lone_front_end final : dsp::sample_sink
{
public:
    lone_front_end(const dsp::waveform& w, double stream_rate, double shift_hz,
                   bool reject_interference)
        : d_front(w, options(stream_rate, shift_hz, reject_interference), *this, d_counters)
    {
    }

    complex_array process(const complex_array& samples)
    {
        d_front.process(samples.data(), samples.size());
        return adopt(std::exchange(d_out, {}));
    }

    complex_array flush()
    {
        d_front.flush();
        return adopt(std::exchange(d_out, {}));
    }

    py::dict counters() const { return to_dict(d_counters); }

private:
    static dsp::receiver_options options(double stream_rate, double shift_hz,
                                         bool reject_interference)
    {
        dsp::receiver_options chosen;
        chosen.stream_rate = stream_rate;
        chosen.shift_hz = shift_hz;
        chosen.reject_interference = reject_interference;
        return chosen;
    }

    void push(const dsp::cf32* samples, std::size_t n) override
    {
        d_out.insert(d_out.end(), samples, samples + n);
    }
    std::optional<double> sender_cfo() const override { return std::nullopt; }

    dsp::receiver_counters d_counters;
    dsp::cvec d_out;
    dsp::front_end d_front;
};

const registration registered_frontend([](py::module_& m) {
    using dsp::resampler;
    py::class_<resampler>(m, "Resampler")
        .def(py::init<double, double, double>())
        .def("process", &process)
        .def("flush",
             [](resampler& r) {
                 dsp::cvec out;
                 r.flush(out);
                 return to_array(out);
             })
        .def("output_len", &resampler::output_len)
        .def_property_readonly("lookahead", &resampler::lookahead)
        .def_property_readonly("active", &resampler::active);
    py::class_<lone_front_end>(m, "FrontEnd")
        .def(py::init<const dsp::waveform&, double, double, bool>())
        .def("process", &lone_front_end::process)
        .def("flush", &lone_front_end::flush)
        .def("counters", &lone_front_end::counters);
    m.def("occupied_band", &dsp::occupied_band);
    m.def("checked_stream_rate", &dsp::checked_stream_rate);
    m.def("passband_for", &dsp::passband_for);
});

} // namespace
} // namespace gr::sefdm::bindings
