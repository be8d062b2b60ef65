// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <vector>

namespace py = pybind11;

namespace gr::sefdm::bindings
{

template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;
using complex_array = array<dsp::cf32>;

template <typename T>
array<T> to_array(const std::vector<T>& values)
{
    return array<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

template <typename T>
std::vector<T> to_vector(const array<T>& values)
{
    return {values.data(), values.data() + values.size()};
}

inline const std::uint8_t* bytes_of(const std::string& text)
{
    return reinterpret_cast<const std::uint8_t*>(text.data());
}

//! Each file of bindings defines one of these, to have its function called at import.
struct registration {
    using function = void (*)(py::module_&);
    explicit registration(function bind) { all().push_back(bind); }
    static std::vector<function>& all();
};

} // namespace gr::sefdm::bindings

//! Takes the Python Waveform wherever C++ wants a waveform.
template <>
struct pybind11::detail::type_caster<gr::sefdm::dsp::waveform> {
    PYBIND11_TYPE_CASTER(gr::sefdm::dsp::waveform, _("Waveform"));

    bool load(handle source, bool /*convert*/)
    {
        namespace dsp = gr::sefdm::dsp;
        if (!hasattr(source, "subcarriers") || !hasattr(source, "sounding_width"))
            return false;
        value.subcarriers = source.attr("subcarriers").cast<int>();
        value.symbol_len = source.attr("symbol_len").cast<int>();
        value.alpha = source.attr("alpha").cast<double>();
        value.guard = dsp::parse_guard(source.attr("guard").cast<std::string>());
        value.guard_len = source.attr("guard_len").cast<int>();
        value.modulation = dsp::parse_modulation(source.attr("modulation").cast<std::string>());
        value.fec = dsp::parse_fec(source.attr("fec").cast<std::string>());
        value.sample_rate = source.attr("sample_rate").cast<double>();
        value.sounding_width = source.attr("sounding_width").cast<int>();
        value.dc_gap = source.attr("dc_gap").cast<int>();
        value.pilot_spacing = source.attr("pilot_spacing").cast<int>();
        value.validated();
        return true;
    }
};
