// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/tx_settings.h"

#include "blocks/same_signal.h"
#include "dsp/common/names.h"

namespace gr::sefdm
{
namespace
{

auto kernel_fields(const packet_tx_options& o)
{
    return std::tie(o.alignment, o.shaped, o.stream_rate, o.pad_before, o.pad_after,
                    o.report_lifetime);
}

} // namespace

tx_settings::tx_settings(const dsp::waveform& waveform, packet_tx_options settings,
                         const tx_settings* earlier)
    : w(waveform.validated()), options(std::move(settings)), length_tag(pmt::mp(options.length_tag))
{
    dsp::require_range("start_time", options.start_time.value_or(0), 0.0, max_radio_time_s);
    dsp::require_range("burst_interval", options.burst_interval, 0.0, 1e6);
    dsp::require_range<std::size_t>("max_queued", options.max_queued, 1, std::size_t{1} << 40);
    if (options.length_tag.empty())
        dsp::refuse("length_tag is empty; it must be a name, such as packet_len");

    if (earlier && same_signal(w, earlier->w) &&
        kernel_fields(options) == kernel_fields(earlier->options)) {
        maker = earlier->maker;
        return;
    }
    dsp::burst_options bursts;
    std::tie(bursts.frames.alignment, bursts.frames.shaped, bursts.stream_rate, bursts.pad_before,
             bursts.pad_after, bursts.report_lifetime) = kernel_fields(options);
    maker = std::make_shared<dsp::burst_maker>(w, bursts);
}

dsp::burst tx_settings::make(const payload_message& payload) const
{
    if (payload.sequence)
        maker->frames().set_sequence(*payload.sequence);
    const dsp::frame_mode& asked = payload.mode;
    std::size_t size = 0;
    const std::uint8_t* bytes = pmt::u8vector_elements(payload.bytes, size);
    return maker->make(bytes, size,
                       {asked.modulation.value_or(w.modulation), asked.fec.value_or(w.fec),
                        asked.pilot_spacing.value_or(w.pilot_spacing)});
}

std::int64_t tx_settings::decodable_after(const dsp::burst& burst) const
{
    // It needs neither the filters' ringing nor, with a code, the whole of the last symbols.
    const std::int64_t ringing = burst.frame_start - burst.pad_before;
    const double symbol = w.symbol_period() * maker->stream_rate() / w.sample_rate;
    return burst.size() - burst.pad_after - ringing - std::llround(2 * symbol);
}

} // namespace gr::sefdm
