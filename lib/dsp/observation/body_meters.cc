// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/body_meters.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

double mean_cfo(const frame_body& body)
{
    // A fading channel's phase is not unwrapped, but its rate is known at each place.
    const auto& places = body.track.places;
    const frame_corrections& fixed = body.reader.corrections;
    if (body.track.moving) {
        double total = 0;
        for (const channel_track::place& place : places)
            total += place.correction.frequency;
        return fixed.cfo + total / static_cast<double>(places.size());
    }
    const double last = body.position(body.layout.places()) - body.w.symbol_period() / 2.0;
    return fixed.cfo +
           places.back().correction.phase / (2 * pi * std::max(last - fixed.origin, 1.0));
}

double leak_power(const frame_body& body)
{
    double total = 0;
    for (const channel_track::place& place : body.track.places)
        if (const cf32 leak = body.reader.corrections.leak + place.correction.leak; leak != cf32())
            total += abs2(leak) * std::exp(2 * place.correction.level);
    return total / static_cast<double>(body.track.places.size());
}

cvec subcarrier_gains(frame_body& body, int place)
{
    body.prepare(place);
    const drift& now = body.track.places[place].correction;
    const frame_corrections& fixed = body.reader.corrections;
    const double middle = body.position(place) + body.w.symbol_period() / 2.0;
    const double turns = now.phase / (2 * pi) + fixed.cfo * (middle - fixed.origin);
    cvec values = body.matcher.gains();
    for (int i = 0; i < body.w.subcarriers; i++)
        values[i] *= cf32(std::exp(now.level) / fixed.gain *
                          phasor(turns - now.delay * body.w.bin(i) / body.w.dft_len()));
    return values;
}

cvec cleaned_points(frame_body& body, const observed_frame& frame, const cvec& points)
{
    cvec cleaned(points.size());
    for (std::size_t k = 0, at = 0; k < frame.symbols.size(); k++, at += frame.size) {
        body.prepare(body.layout.place_of(static_cast<int>(k)));
        body.matcher.clean(&frame.values[at], &points[at], &cleaned[at]);
    }
    return cleaned;
}

} // namespace gr::sefdm::dsp
