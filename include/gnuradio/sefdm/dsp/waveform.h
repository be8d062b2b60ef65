// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <string>

namespace gr::sefdm::dsp
{

using cf32 = std::complex<float>;

enum class guard_kind : std::uint8_t { cp, zp, as, none };
enum class modulation_kind : std::uint8_t { bpsk, qpsk, qam16, qam64, qam256 };
enum class fec_kind : std::uint8_t {
    none,
    conv_1_2,
    conv_3_4,
    ldpc_1_3,
    ldpc_1_2,
    ldpc_2_3,
    ldpc_3_4,
    ldpc_5_6,
    matched_3_10,
    matched_2_5,
    matched_8_15,
    matched_3_5,
    matched_4_5,
    ldpc_3_8
};

//! From the names users type, in any case. Anything else throws std::invalid_argument.
guard_kind parse_guard(const std::string& name);
modulation_kind parse_modulation(const std::string& name);
fec_kind parse_fec(const std::string& name);

std::string to_string(guard_kind guard);
std::string to_string(modulation_kind modulation);
std::string to_string(fec_kind fec);

int bits_per_point(modulation_kind modulation);

//! Everything that the two ends of a link must agree on. Lengths are in samples.
struct waveform {
    int subcarriers = 12; //!< N
    int symbol_len = 128; //!< Q
    double alpha = 0.8;   //!< subcarrier spacing, as a fraction of OFDM's
    guard_kind guard = guard_kind::zp;
    int guard_len = 10; //!< with `as` and `none`, the longest echo that is modelled
    modulation_kind modulation = modulation_kind::qpsk;
    fec_kind fec = fec_kind::none;
    double sample_rate = 1.92e6;
    int sounding_width = 0; //!< bins of 1/Q in the sounding symbol of `as`; 0 is all Q
    int dc_gap = 0;         //!< unused subcarrier positions at the centre, besides the N
    int pilot_spacing = 6;  //!< data symbols between pilots: 6 or 24

    //! Returns *this, or throws std::invalid_argument naming the field that is out of range.
    const waveform& validated() const;

    //! V = ceil(Q / alpha).
    int dft_len() const;
    double effective_alpha() const { return static_cast<double>(symbol_len) / dft_len(); }
    bool orthogonal() const { return dft_len() == symbol_len; }
    //! Whether anything is inserted between symbols.
    bool has_guard() const { return guard == guard_kind::cp || guard == guard_kind::zp; }
    //! From one symbol's start to the next.
    int symbol_period() const { return symbol_len + (has_guard() ? guard_len : 0); }
    //! Coded bits in one symbol.
    int bits_per_symbol() const { return subcarriers * bits_per_point(modulation); }
    //! The DFT bin of subcarrier i, negative below the carrier.
    int bin(int i) const
    {
        const int from_centre = i - subcarriers / 2;
        return from_centre - dc_gap / 2 + (from_centre < 0 ? 0 : dc_gap);
    }
    //! Subcarrier positions from the lowest in use to the highest, the gap included.
    int positions() const { return subcarriers + dc_gap; }
};

} // namespace gr::sefdm::dsp
