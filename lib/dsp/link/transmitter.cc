// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/alignment/aligner.h"
#include "dsp/channel/timing_rule.h"
#include "dsp/common/names.h"
#include "dsp/framing/header_modulator.h"
#include "dsp/framing/training.h"
#include "dsp/waveform/shaping.h"

#include <gnuradio/sefdm/dsp/transmitter.h>

#include <climits>

namespace gr::sefdm::dsp
{

namespace
{
//! Leaves I and Q 15 dB below full scale, which a Gaussian passes once in 10^8.
constexpr float frame_rms = 0.25F;

//! The preamble has at least eight tones, so beside very narrow data it is the wider signal.
frequency_range narrowest_preamble(const frame_layout& layout)
{
    const double spacing = 1.0 / layout.half_len;
    return {-4 * spacing, 3 * spacing};
}
} // namespace

struct transmitter::impl {
    impl(const waveform& waveform, const transmitter_options& options)
        : w(waveform), layout(w), max_report_age(options.max_report_age), header(layout), body(w),
          pilot(w.symbol_period()), points(w.subcarriers)
    {
        require_range("max_report_age", max_report_age, 1, INT_MAX);
        const alignment_method method = parse_alignment(options.alignment);
        if (w.guard == guard_kind::as)
            alignment.emplace(w, method);
        if (options.shaped)
            shaper.emplace(shaping_taps(w, narrowest_preamble(layout)));
        body.modulate_guarded(pilot_points(w).data(), pilot.data());
    }

    waveform in_mode(const frame_mode& mode) const
    {
        waveform changed = w;
        changed.modulation = mode.modulation.value_or(w.modulation);
        changed.fec = mode.fec.value_or(w.fec);
        changed.pilot_spacing = mode.pilot_spacing.value_or(w.pilot_spacing);
        return changed.validated();
    }

    frame_header checked_header(std::size_t size, const frame_mode& mode) const
    {
        const waveform sent = in_mode(mode);
        const int max_payload = layout.max_payload(sent);
        if (size < 1 || size > static_cast<std::size_t>(max_payload))
            refuse("payload has ", size, " bytes; it must have from 1 to ", max_payload,
                   max_payload < max_payload_len ? ", which fills a frame of 2^25 samples" : "");
        return header_for(sent, static_cast<int>(size));
    }

    void modulate_body(const waveform& sent, const body_layout& places, cf32* out)
    {
        const std::uint8_t* next = bits.data();
        for (int k = 0; k < places.places(); k++, out += w.symbol_period()) {
            if (places.is_pilot(k)) {
                add_scaled(places.pilot_gain, pilot.data(), out, pilot.size());
                continue;
            }
            map_bits(sent.modulation, next, points.data(), points.size());
            body.modulate_guarded(points.data(), out);
            next += sent.bits_per_symbol();
        }
    }

    //! Only the body is aligned, so the header decodes however wrong the report is.
    void align_body(aligner& method, int symbols, cvec& frame)
    {
        const int q = w.symbol_len, lead = method.lead(), len = symbols * q;
        const cf32* blocks = &frame[layout.body_start];
        cvec signal(lead + len + std::max(method.trail(), layout.tail_len));
        for (int k = 0; k < symbols; k++)
            method.add(blocks + k * q, &signal[lead + k * q]);
        const int before = std::min(lead, layout.body_start),
                  count = before + len + layout.tail_len;
        alignment_power = energy(&signal[lead - before], count) / energy(blocks, len);
        add_scaled(1, &signal[lead - before], &frame[layout.body_start - before], count);
    }

    const waveform w;
    const frame_layout layout;
    const int max_report_age;
    frame_bits coder;
    header_modulator header;
    modem body;
    cvec pilot, points;
    std::vector<std::uint8_t> bits;

    std::optional<spectrum_shaper> shaper;
    std::optional<aligner> alignment;
    int report_life = 0; //!< frames that the report is still good for
    int window_code = 0;
    std::uint16_t sequence = 0;
    bool aligned = false;
    double alignment_power = 0;
};

transmitter::transmitter(const waveform& w, const transmitter_options& options)
    : d_impl(std::make_unique<impl>(w, options))
{
}

transmitter::~transmitter() = default;
transmitter::transmitter(transmitter&&) noexcept = default;
transmitter& transmitter::operator=(transmitter&&) noexcept = default;

std::vector<cf32> transmitter::transmit(const std::uint8_t* payload, std::size_t size,
                                        const frame_mode& mode)
{
    impl& tx = *d_impl;
    const frame_layout& layout = tx.layout;
    frame_header header = tx.checked_header(size, mode);
    header.sequence = tx.sequence++;
    header.aligned = tx.aligned = tx.report_life > 0;
    header.window_code = tx.aligned ? tx.window_code : 0;

    cvec frame(layout.frame_len(header));
    std::copy(layout.opening.begin(), layout.opening.end(), frame.begin());
    tx.header.modulate(header, tx.coder, &frame[layout.header_start()]);
    const waveform sent = layout.announced(header);
    const body_layout body = layout.body_of(header);
    tx.bits.resize(body.data_symbols * sent.bits_per_symbol());
    tx.coder.encode_payload(header, payload, tx.bits);
    tx.modulate_body(sent, body, &frame[layout.body_start]);

    tx.alignment_power = 0;
    if (tx.aligned) {
        tx.align_body(*tx.alignment, body.places(), frame);
        tx.report_life--;
    }
    if (tx.shaper)
        frame = tx.shaper->apply(frame.data(), frame.size());
    scale_to_fit(frame, frame_rms * std::sqrt(static_cast<float>(tx.w.symbol_len) /
                                              static_cast<float>(tx.w.subcarriers)));
    return frame;
}

void transmitter::set_channel(const channel_report& report)
{
    impl& tx = *d_impl;
    clear_channel();
    report.validated();
    if (!tx.alignment)
        return;
    channel_taps channel{report.taps, 0};
    const aligned_window window = place_aligned_window(tx.w, channel);
    channel.first = -window.start;
    const float norm = std::sqrt(energy(channel.taps.data(), channel.taps.size()));
    for (cf32& tap : channel.taps)
        tap /= norm;
    tx.alignment->set_channel(channel, report.noise_var);
    tx.window_code = window.code;
    tx.report_life = tx.max_report_age;
}

void transmitter::clear_channel() { d_impl->report_life = 0; }
std::uint16_t transmitter::sequence() const { return d_impl->sequence; }
void transmitter::set_sequence(std::uint16_t sequence) { d_impl->sequence = sequence; }
bool transmitter::aligned() const { return d_impl->aligned; }
double transmitter::alignment_power() const { return d_impl->alignment_power; }

std::size_t transmitter::max_payload(const frame_mode& mode) const
{
    return d_impl->layout.max_payload(d_impl->in_mode(mode));
}

std::size_t transmitter::frame_len(std::size_t size, const frame_mode& mode) const
{
    return d_impl->layout.frame_len(d_impl->checked_header(size, mode)) + 2 * ringing();
}

std::size_t transmitter::ringing() const { return d_impl->shaper ? d_impl->shaper->ringing() : 0; }

} // namespace gr::sefdm::dsp
