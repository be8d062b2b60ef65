// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"
#include "dsp/sim/link_config.h"

namespace gr::sefdm::bindings
{

//! From a sim.Link, which has checked every field.
inline dsp::link_config to_config(const py::object& link)
{
    const auto name = [&](const char* field) { return link.attr(field).cast<std::string>(); };
    const auto count = [&](const char* field) {
        return link.attr(field).cast<std::optional<int>>().value_or(0);
    };
    dsp::link_config config;
    config.w = link.attr("waveform").cast<dsp::waveform>();
    if (!py::isinstance<py::str>(link.attr("channel"))) {
        const auto [rows, first] = link.attr("_timed_taps").cast<std::pair<complex_array, int>>();
        for (py::ssize_t k = 0; k < rows.shape(0); k++)
            config.given_taps.push_back({{rows.data(k), rows.data(k) + rows.shape(1)}, first});
    } else if (name("channel") != "awgn") {
        dsp::tdl_options& fading = config.fading.emplace();
        fading.profile = dsp::parse_tdl_profile(name("channel"));
        fading.delay_spread = link.attr("delay_spread").cast<double>();
        fading.k_factor_db = link.attr("k_factor_db").cast<std::optional<double>>();
        fading.doppler_hz = link.attr("doppler").cast<double>();
        fading.fractional = !link.attr("sample_spaced").cast<bool>();
    }
    config.shaped = link.attr("shaped").cast<bool>();
    config.faults = link.attr("_kernel_faults").cast<std::optional<dsp::impairment_settings>>();

    config.receiver = dsp::parse_receiver(name("receiver"));
    if (py::isinstance<py::str>(link.attr("detector")))
        config.detector.method = dsp::parse_detector(name("detector"));
    if (config.detector.method == dsp::detector_kind::sphere)
        config.detector.max_nodes = link.attr("max_nodes").cast<long>();
    config.iterations = count("iterations");
    if (!link.attr("code").is_none())
        config.code_table = link.attr("code").attr("table").cast<std::string>();
    if (name("csi") != "perfect")
        config.knowledge = name("csi") == "one-pilot" ? dsp::rx_knowledge::one_pilot
                                                      : dsp::rx_knowledge::estimated;
    config.timing_offset = link.attr("timing_offset").cast<std::optional<int>>();

    const std::string knowledge = name(link.attr("tx_csi").is_none() ? "csi" : "tx_csi");
    if (knowledge != "perfect")
        config.transmitter =
            knowledge == "per-bin" ? dsp::tx_knowledge::per_bin : dsp::tx_knowledge::estimated;
    config.alignment = dsp::parse_alignment(name("alignment"));
    config.alignment_length = count("alignment_length");
    config.charge_guard = link.attr("charge_guard").cast<bool>();
    config.data_symbols = count("_data_symbols");
    config.fixed_bits = count("_fixed_bits");
    return config;
}

} // namespace gr::sefdm::bindings
