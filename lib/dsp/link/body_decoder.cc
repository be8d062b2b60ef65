// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/body_decoder.h"

#include "dsp/channel/timing_rule.h"
#include "dsp/framing/training.h"

namespace gr::sefdm::dsp
{

namespace
{
//! Bounds a sphere search that the user asked for, in nodes a subcarrier.
constexpr long nodes_per_subcarrier = 200;
} // namespace

body_decoder::body_decoder(const waveform& w, const receiver_options& options, bool quick)
    : d_w(w), d_options(options), d_quick(quick), d_reach(delay_reach(w)), d_reader(w),
      d_estimator(-d_reach, d_reach),
      d_receiver(make_symbol_receiver(
          w, options.receiver,
          {options.detector,
           options.detector == detector_kind::sphere ? nodes_per_subcarrier * w.subcarriers : 0,
           quick})),
      d_modem(w), d_pilot_points(pilot_points(w)), d_pilot(w.symbol_period()),
      d_points(w.subcarriers)
{
    d_modem.modulate_guarded(d_pilot_points.data(), d_pilot.data());
}

packet body_decoder::decode(const stream_buffer& samples, std::int64_t end,
                            const frame_layout& layout, const acquired_frame& frame,
                            const tap_estimator& training)
{
    const frame_header& header = frame.header;
    const bool coded = layout.announced(header).fec != fec_kind::none;
    const int n = d_w.subcarriers, bits = d_w.bits_per_symbol();
    const int data_symbols = layout.data_symbols(header);
    d_llr.assign(coded ? data_symbols * bits : 0, 0);
    d_bits.assign(coded ? 0 : data_symbols * bits, 0);
    packet result;
    result.symbols.resize(d_options.keep_symbols ? data_symbols * n : 0);

    d_state = {frame.estimate.channel, frame.estimate.noise_var, header.aligned != 0, std::nullopt};
    // An alignment signal for a channel that has moved leaves interference in the body alone. The
    // second try allows for about as much as the constellation can bear.
    if (d_state.aligned && !d_quick)
        d_state.noise_var += energy(d_state.channel.taps.data(), d_state.channel.taps.size()) *
                             0.09F / static_cast<float>((1 << bits / n) - 1);
    if (d_state.aligned)
        d_state.window_start =
            std::lround(find_aligned_window(d_w, d_state.channel, header.window_code));
    d_receiver->set_channel(d_state);
    d_receiver->set_previous(frame.last_period.data());
    d_reader.attach(samples, end);
    d_reader.start(frame.corrections, frame.centre, frame.snr, frame.cfo_var);
    d_estimator_ready = false;
    d_pilots_seen = d_pilots_missed = 0;

    int start = layout.body_start, skipped = 0;
    for (int k = 0; k < data_symbols; k++, start += d_w.symbol_period()) {
        if (k % (slot_len - 1) == 0) {
            take_pilot(start, k == 0, training);
            start += d_w.symbol_period();
        }
        // One pilot may miss because the channel jumped. After two there is nothing to search for.
        if (d_pilots_missed >= 2) {
            skipped++;
            continue;
        }
        d_receiver->detect(read_symbol(start), d_points.data(), coded ? &d_llr[k * bits] : nullptr);
        if (!coded)
            slice_bits(d_w.modulation, d_points.data(), &d_bits[k * bits], n);
        cf32* soft = d_options.keep_symbols ? &result.symbols[k * n] : nullptr;
        d_reader.track(d_receiver->fit(d_points.data(), soft), d_state.noise_var, 2);
    }

    d_hopeless = skipped > (coded ? data_symbols / 4 : slot_len);
    result.crc_ok = coded ? d_coder.decode_payload(header, d_llr.data(), result.payload)
                          : frame_bits::unpack_payload(header, d_bits.data(), result.payload);
    result.index = frame.corrections.start;
    result.sequence = static_cast<std::uint16_t>(header.sequence);
    result.aligned = d_state.aligned;
    result.cfo_hz = d_reader.mean_cfo() * d_w.sample_rate;
    const double snr = d_reader.mean_power(start + layout.tail_len) / frame.estimate.noise_var - 1;
    result.snr_db = 10 * std::log10(snr > 1e-4 ? std::min(snr, 1e10) : 1e-4);
    return result;
}

const cf32* body_decoder::read_symbol(int start)
{
    start += d_receiver->window_start();
    d_reader.move_to(start + d_receiver->window_len() / 2.0);
    return d_reader.read(start, d_receiver->window_len());
}

void body_decoder::take_pilot(int start, bool is_training, const tap_estimator& training)
{
    d_receiver->train(read_symbol(start), d_pilot_points.data());
    if (d_options.receiver == receiver_kind::one_tap)
        return;
    const symbol_fit fit = d_receiver->fit(d_pilot_points.data(), nullptr);
    d_reader.track(fit, d_state.noise_var, 1);
    if (is_training)
        return;

    // What the trackers cannot explain, beyond what noise would leave, means that the channel has
    // moved. Short frames on a steady channel never pay for a second factorisation.
    const double n = d_w.subcarriers;
    const double tracked =
        abs2(fit.gain_error) * fit.energy + std::pow(fit.delay_error, 2) * fit.sharpness;
    const double unexplained = fit.residual - tracked / n;
    const double heard = abs2(fit.gain_error + 1.0F) * fit.energy / n;
    const bool missed = n >= 8 && heard < 0.25 * std::max<double>(unexplained, d_state.noise_var);
    d_pilots_missed = missed ? d_pilots_missed + 1 : 0;
    const double excess = unexplained / d_state.noise_var - 1.1 - 2.5 / std::sqrt(n);
    constexpr int pilots_per_refresh = 3;
    if (++d_pilots_seen < pilots_per_refresh && !(excess > 0))
        return;
    d_pilots_seen = 0;
    if (!d_estimator_ready)
        d_estimator.copy_from(training);
    d_estimator_ready = true;
    learn_from_pilot(read_symbol(start), std::max(excess, 0.0));
}

void body_decoder::learn_from_pilot(const cf32* window, double misfit)
{
    // The pilot between its neighbours, as the window saw it: after the last decisions if it came
    // unaligned, and alone or circular if aligned.
    const int period = d_w.symbol_period(), len = d_receiver->window_len();
    const int first = d_receiver->window_start() - d_reach;
    const bool circular = d_state.aligned && d_w.orthogonal();
    cvec previous(period);
    if (!d_state.aligned)
        d_modem.modulate_guarded(d_points.data(), previous.data());
    d_context.assign(len + 2 * d_reach, cf32());
    for (int i = 0, n = first; i < static_cast<int>(d_context.size()); i++, n++) {
        if (n >= 0 && n < period)
            d_context[i] = d_pilot[n];
        else if (circular)
            d_context[i] = d_pilot[wrap(n, period)];
        else if (n < 0 && n >= -period)
            d_context[i] = previous[n + period];
    }

    d_estimator.forget(std::max(0.85 / (1 + 6 * misfit), 0.01));
    d_estimator.add(&d_context[d_reach], window, len);
    d_state.channel = d_estimator.solve().channel;
    d_receiver->set_channel(d_state);
    d_receiver->set_previous(d_state.aligned ? nullptr : d_pilot.data());
}

} // namespace gr::sefdm::dsp
