// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "dsp/sim/link_simulator.h"

namespace gr::sefdm::bindings
{
namespace
{

using frame_array = array<std::uint64_t>;
using stop_flag = std::atomic<bool>;

// sim.Link has checked every field.
dsp::link_config to_config(const py::object& link)
{
    const auto name = [&](const char* field) { return link.attr(field).cast<std::string>(); };
    dsp::link_config config;
    config.w = link.attr("waveform").cast<dsp::waveform>();
    if (name("channel") != "awgn") {
        dsp::tdl_options& fading = config.fading.emplace();
        fading.profile = dsp::parse_tdl_profile(name("channel"));
        fading.delay_spread = link.attr("delay_spread").cast<double>();
        fading.k_factor_db = link.attr("k_factor_db").cast<std::optional<double>>();
        fading.doppler_hz = link.attr("doppler").cast<double>();
        fading.fractional = !link.attr("sample_spaced").cast<bool>();
    }
    config.receiver = dsp::parse_receiver(name("receiver"));
    config.detector.method = dsp::parse_detector(name("detector"));
    if (config.detector.method == dsp::detector_kind::sphere)
        config.detector.max_nodes = link.attr("max_nodes").cast<long>();
    if (name("csi") != "perfect")
        config.knowledge = name("csi") == "one-pilot" ? dsp::rx_knowledge::one_pilot
                                                      : dsp::rx_knowledge::estimated;
    config.iterations = link.attr("iterations").cast<std::optional<int>>().value_or(0);
    if (!link.attr("payload_len").is_none())
        config.fixed_bits = dsp::plain_payload_len(link.attr("payload_len").cast<int>());
    const std::string knowledge = name(link.attr("tx_csi").is_none() ? "csi" : "tx_csi");
    if (knowledge != "perfect")
        config.transmitter =
            knowledge == "per-bin" ? dsp::tx_knowledge::per_bin : dsp::tx_knowledge::estimated;
    config.alignment = dsp::parse_alignment(name("alignment"));
    config.alignment_length = link.attr("alignment_length").cast<std::optional<int>>().value_or(0);
    config.timing_offset = link.attr("timing_offset").cast<std::optional<int>>();
    config.charge_guard = link.attr("charge_guard").cast<bool>();
    config.data_symbols = link.attr("_data_symbols").cast<int>();
    return config;
}

py::tuple run(dsp::link_simulator& link, double ebn0_db, const frame_array& frames,
              const stop_flag* stop)
{
    static const stop_flag never{false};
    const stop_flag& flag = stop != nullptr ? *stop : never;
    const py::ssize_t count = frames.size();
    array<std::int64_t> errors(count);
    array<double> mse(count);
    const std::uint64_t* index = frames.data();
    std::int64_t* errors_out = errors.mutable_data();
    double* mse_out = mse.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t k = 0; k < count && !flag; k++) {
            const dsp::frame_result result = link.run(ebn0_db, index[k], flag);
            errors_out[k] = result.errors;
            mse_out[k] = result.mse;
        }
    }
    if (flag)
        throw std::runtime_error("the simulation was stopped");
    return py::make_tuple(errors, mse);
}

complex_array transmit(dsp::link_simulator& link, double ebn0_db, const frame_array& frames)
{
    const py::ssize_t count = frames.size(), len = link.burst_len();
    complex_array samples({count, len});
    const std::uint64_t* index = frames.data();
    dsp::cf32* out = samples.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t k = 0; k < count; k++)
            link.transmit(ebn0_db, index[k], out + k * len);
    }
    return samples;
}

array<float> weakest_gains(dsp::link_simulator& link, const frame_array& frames)
{
    const py::ssize_t count = frames.size();
    array<float> gains(count);
    const std::uint64_t* index = frames.data();
    float* out = gains.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t k = 0; k < count; k++)
            out[k] = link.weakest_gain(index[k]);
    }
    return gains;
}

const registration registered([](py::module_& m) {
    py::class_<stop_flag>(m, "StopFlag")
        .def(py::init([] { return std::make_unique<stop_flag>(false); }))
        .def("set", [](stop_flag& flag) { flag = true; });
    m.def("frame_bits", [](const py::object& link) { return to_config(link).frame_bits(); });
    py::class_<dsp::link_simulator>(m, "LinkSimulator")
        .def(py::init([](const py::object& link, const complex_array& pilot, std::uint64_t seed) {
            const dsp::link_config config = to_config(link);
            dsp::cvec points = to_vector(pilot);
            const py::gil_scoped_release unlocked;
            return std::make_unique<dsp::link_simulator>(config, std::move(points), seed);
        }))
        .def("run", &run)
        .def("transmit", &transmit)
        .def("weakest_gains", &weakest_gains);
});

} // namespace
} // namespace gr::sefdm::bindings
