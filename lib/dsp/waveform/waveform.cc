// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/names.h"
#include "dsp/waveform/name_table.h"

#include <gnuradio/sefdm/dsp/receiver_options.h>
#include <gnuradio/sefdm/dsp/waveform.h>

#include <cmath>

namespace gr::sefdm::dsp
{

namespace
{
// Forgives an alpha that has been through a float32, as in a GRC slider.
constexpr double alpha_tolerance = 2e-7;
} // namespace

guard_kind parse_guard(const std::string& name)
{
    return static_cast<guard_kind>(find_name("guard", name));
}

modulation_kind parse_modulation(const std::string& name)
{
    return static_cast<modulation_kind>(find_name("modulation", name));
}

fec_kind parse_fec(const std::string& name)
{
    return static_cast<fec_kind>(find_name("fec", name));
}

detector_kind parse_detector(const std::string& name)
{
    return static_cast<detector_kind>(find_name("detector", name));
}

receiver_kind parse_receiver(const std::string& name)
{
    return static_cast<receiver_kind>(find_name("receiver", name));
}

std::string to_string(guard_kind guard)
{
    return name_table().at("guard").at(static_cast<int>(guard));
}

std::string to_string(modulation_kind modulation)
{
    return name_table().at("modulation").at(static_cast<int>(modulation));
}

std::string to_string(fec_kind fec) { return name_table().at("fec").at(static_cast<int>(fec)); }

int bits_per_point(modulation_kind modulation)
{
    return std::max(1, 2 * static_cast<int>(modulation));
}

const waveform& waveform::validated() const
{
    require_range("symbol_len", symbol_len, 1, 8192);
    if (subcarriers < 1 || subcarriers > std::min(symbol_len, 2048))
        refuse("subcarriers is ", subcarriers, "; it must be from 1 to ",
               std::min(symbol_len, 2048), ", the lesser of symbol_len and 2048");
    if (!(alpha >= 0.3 - 1e-12 && alpha <= 1 + 1e-12))
        refuse("alpha is ", alpha, "; it must be from 0.3 to 1");
    if (guard_len < 0 || guard_len > symbol_len)
        refuse("guard_len is ", guard_len, "; it must be from 0 to symbol_len (", symbol_len, ")");
    if (!(sample_rate > 0 && std::isfinite(sample_rate)))
        refuse("sample_rate is ", sample_rate, "; it must be positive and finite");
    if (dc_gap < 0 || dc_gap > symbol_len - subcarriers)
        refuse("dc_gap is ", dc_gap, "; it must be from 0 to ", symbol_len - subcarriers,
               ", which is symbol_len less subcarriers");
    if (sounding_width != 0 && (sounding_width < positions() || sounding_width > symbol_len))
        refuse("sounding_width is ", sounding_width, "; it must be 0 (the whole band) or from ",
               dc_gap ? "subcarriers plus dc_gap (" : "subcarriers (", positions(),
               ") to symbol_len (", symbol_len, ")");
    if (pilot_spacing != 6 && pilot_spacing != 24)
        refuse("pilot_spacing is ", pilot_spacing, "; it must be 6 or 24");
    return *this;
}

int waveform::dft_len() const
{
    return static_cast<int>(std::ceil(symbol_len / alpha * (1 - alpha_tolerance)));
}

} // namespace gr::sefdm::dsp
