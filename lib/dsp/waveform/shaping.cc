// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/waveform/shaping.h"

#include "dsp/common/kaiser_sinc.h"

namespace gr::sefdm::dsp
{

namespace
{
// The aim is -50 dB in a neighbouring channel. The sidelobes of data are 23 dB down there already.
// A sounding symbol and an alignment signal fill the whole band, and can be as little as 10 dB
// down.
constexpr double data_attenuation_db = 35, alignment_attenuation_db = 42;

//! From the band's edge to that of a neighbour whose centre is 1.25 widths away, in widths.
constexpr double neighbour_gap = 0.25;
//! The narrowest transition, in OFDM subcarrier spacings. It keeps the filter about a symbol long.
constexpr double least_transition = 2;
//! How far an edge subcarrier stays within 2.5 dB of its peak, in OFDM subcarrier spacings.
constexpr double main_lobe = 0.4;

//! Every receiver models echoes this many samples beyond the guard.
constexpr int modelled_spread = 6;

// Kaiser's formulas, for attenuations from 21 to 50 dB.
double kaiser_beta(double db) { return 0.5842 * std::pow(db - 21, 0.4) + 0.07886 * (db - 21); }
//! The transition's width, in cycles a sample, times the taps on one side of the middle.
double kaiser_product(double db) { return (db - 8) / (2.285 * 4 * pi); }

/*!
 * Ringing that outlasts the receiver's model of the channel acts as noise. Measured on 12
 * subcarriers, frames bear it up to 6 bits an OFDM subcarrier spacing, or 8 with a code or zeros
 * between their symbols.
 */
bool bears_long_ringing(const waveform& w)
{
    const bool protected_symbols = w.guard == guard_kind::zp || w.fec != fec_kind::none;
    return bits_per_point(w.modulation) <= (protected_symbols ? 8 : 6) * w.effective_alpha();
}

/*!
 * Where the filter is 6 dB down, as a share of the transition. The middle leaves the band flat. But
 * a receiver that sees a flat band in the preamble fits one tap, and takes the loss of the
 * sidelobes for noise 28 dB down. Above 5 bits an OFDM subcarrier spacing that is too much, so the
 * band's edges are made to droop, which shows the filter. A sounding symbol shows it anyway.
 */
double cutoff_place(const waveform& w, bool modelled)
{
    const bool dense = bits_per_point(w.modulation) > 5 * w.effective_alpha();
    return dense && modelled && w.guard != guard_kind::as ? 0.25 : 0.5;
}
} // namespace

cvec shaping_taps(const waveform& w, frequency_range also)
{
    const double spacing = 1.0 / w.validated().dft_len(), ofdm_spacing = 1.0 / w.symbol_len;
    const double margin = std::max(spacing / 2, main_lobe * ofdm_spacing);
    const double low = std::min(w.bin(0) * spacing - margin, also.low),
                 high = std::max(w.bin(w.subcarriers - 1) * spacing + margin, also.high);
    const double width = high - low, room = (1 - width) / 2;
    if (room < least_transition * ofdm_spacing)
        return {1};

    // An even number of subcarriers is centred half a spacing off the carrier, and the neighbour
    // may be placed from either.
    double transition =
        std::clamp(neighbour_gap * width - spacing / 2, least_transition * ofdm_spacing, room);
    const double db = w.guard == guard_kind::as ? alignment_attenuation_db : data_attenuation_db;
    int half = static_cast<int>(std::ceil(kaiser_product(db) / transition));
    const int modelled = w.guard_len + modelled_spread;
    if (half > modelled && !bears_long_ringing(w)) {
        half = modelled;
        transition = kaiser_product(db) / half;
        if (transition > room)
            return {1};
    }

    const double cutoff = width / 2 + transition * cutoff_place(w, half <= modelled);
    const double beta = kaiser_beta(db);
    cvec taps(2 * half + 1);
    for (int k = -half; k <= half; k++)
        taps[half + k] =
            cf32(kaiser_sinc(k, half, beta, 2 * cutoff) * phasor((low + high) / 2 * k));
    return taps;
}

// With a transform of four times the filter's length, three quarters of each is new samples.
spectrum_shaper::spectrum_shaper(const cvec& taps)
    : d_ringing(static_cast<int>(taps.size() / 2)),
      d_fft(fft::fast_size(std::max(256, 8 * d_ringing))), d_response(d_fft.size())
{
    d_fft.load(taps.data(), static_cast<int>(taps.size()));
    d_fft.forward();
    add_scaled(1.0F / static_cast<float>(d_fft.size()), d_fft.freq(), d_response.data(),
               d_response.size());
}

cvec spectrum_shaper::apply(const cf32* in, std::size_t n)
{
    if (d_ringing == 0)
        return {in, in + n};
    const std::size_t spill = 2 * static_cast<std::size_t>(d_ringing),
                      stride = d_response.size() - spill;
    cvec out(n + spill);
    for (std::size_t start = 0; start < n; start += stride) {
        const std::size_t count = std::min(stride, n - start);
        d_fft.load(in + start, static_cast<int>(count));
        d_fft.filter(d_response);
        add_scaled(1, d_fft.time(), &out[start], count + spill);
    }
    return out;
}

} // namespace gr::sefdm::dsp
