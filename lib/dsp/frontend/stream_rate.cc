// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/stream_rate.h"

#include "dsp/common/names.h"
#include "dsp/frontend/resampler.h"

namespace gr::sefdm::dsp
{

namespace
{
//! A stream slower than the waveform must be this much wider than the occupied band, which leaves
//! room for the nearest sidelobes and for the resampler's transition.
constexpr double least_margin = 1.2;
//! A radio's nearest rate may fall a little short of the one asked for.
constexpr double rate_tolerance = 0.99;
} // namespace

double occupied_band(const waveform& w)
{
    return std::min(1.0, (w.positions() - 1.0) / w.dft_len() + 2.0 / w.symbol_len);
}

double checked_stream_rate(const waveform& w, double stream_rate, double shift_hz)
{
    if (!(stream_rate >= 0 && std::isfinite(stream_rate)))
        refuse("stream_rate is ", stream_rate,
               "; it must be a positive number of samples a second");
    const double rate = stream_rate == 0 ? w.sample_rate : stream_rate;
    const double occupied_hz = occupied_band(w) * w.sample_rate;
    const double needed = std::min(rate_tolerance * w.sample_rate, least_margin * occupied_hz);
    if (rate < needed)
        refuse("stream_rate is ", rate,
               " samples a second, too low for this waveform, which needs ", "at least ",
               std::ceil(needed));
    if (std::max(rate / w.sample_rate, w.sample_rate / rate) > resampler::max_ratio)
        refuse("stream_rate is ", rate, " samples a second; it must be within a factor of ",
               resampler::max_ratio, " of the waveform's ", w.sample_rate);
    if (!(std::abs(shift_hz) <= rate / 2))
        refuse("shift_hz is ", shift_hz, "; a stream of ", rate, " samples a second reaches only ",
               rate / 2, " Hz either side of its centre");
    return rate;
}

double passband_for(const waveform& w, double stream_rate)
{
    const double share = occupied_band(w) * w.sample_rate / std::min(stream_rate, w.sample_rate);
    return std::clamp(share, resampler::default_passband, resampler::max_passband);
}

} // namespace gr::sefdm::dsp
