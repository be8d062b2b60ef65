// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/frame_body.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

frame_body::frame_body(const waveform& waveform, receiver_kind receiver, cvec pilot_points)
    : w(waveform), kind(receiver), matcher(w, kind), d_modem(w),
      d_dimensions(static_cast<float>(std::max(w.effective_alpha() * w.subcarriers, 1.0))),
      d_unit_pilot(std::move(pilot_points)), d_pilot_period(w.symbol_period()),
      d_previous(d_pilot_period)
{
}

void frame_body::set_layout(const body_layout& places)
{
    if (pilot.empty() || places.pilot_gain != layout.pilot_gain) {
        pilot.assign(d_unit_pilot.size(), cf32());
        add_scaled(places.pilot_gain, d_unit_pilot.data(), pilot.data(), pilot.size());
        d_modem.modulate_guarded(pilot.data(), d_pilot_period.data());
    }
    layout = places;
    d_trained_on = -1;
}

const cf32* frame_body::window(int place)
{
    const sample_window window = matcher.window();
    return reader.read(position(place) + window.start, window.len, track.places[place].correction);
}

bool frame_body::sent(int place, const cf32* points, cf32* period)
{
    if (place < 0 && !lead_in.empty())
        std::copy(lead_in.begin(), lead_in.end(), period);
    else if (place >= 0 && layout.is_pilot(place))
        std::copy(d_pilot_period.begin(), d_pilot_period.end(), period);
    else if (place >= 0 && points)
        d_modem.modulate_guarded(
            points + static_cast<std::size_t>(layout.symbol_at(place)) * w.subcarriers, period);
    else
        return false;
    return true;
}

//! The symbol period before a place, if it is known and its echo is to be cancelled.
const cf32* frame_body::echoing(int place, const cf32* points)
{
    // Alignment clears the body's own echoes, but not that of what came before it.
    const bool echoes =
        (place == 0 || matcher.echo() > 0) && sent(place - 1, points, d_previous.data());
    return echoes ? d_previous.data() : nullptr;
}

void frame_body::match(int place, const cf32* points, cf32* z)
{
    matcher.match(window(place), echoing(place, points), z);
}

void frame_body::prepare(int place)
{
    if (kind != receiver_kind::one_tap || !layout.has_pilots()) {
        select(place);
    } else if (const int slot = place - place % layout.slot_len(); slot != d_trained_on) {
        select(slot);
        matcher.train(window(slot), echoing(slot, nullptr), pilot.data());
        d_trained_on = slot;
    }
}

} // namespace gr::sefdm::dsp
