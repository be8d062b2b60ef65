// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/link_simulator.h"

#include "dsp/waveform/constellation.h"

#include <algorithm>
#include <stdexcept>

namespace gr::sefdm::dsp
{

link_simulator::link_simulator(const link_config& config, cvec pilot, std::uint64_t seed)
    : d_config(config), d_source(config, std::move(pilot), seed), d_modem(config.w),
      d_receiver(make_symbol_receiver(config.w, config.receiver, config.detector)),
      d_points(config.w.subcarriers), d_period(config.w.symbol_period()),
      d_folded(config.w.dft_len()), d_gains(d_points), d_decided(d_source.bits().size())
{
    const waveform& w = config.w;
    if (w.fec != fec_kind::none)
        d_llr.resize(static_cast<std::size_t>(config.data_symbols) * w.bits_per_symbol());
    d_state.aligned = config.aligns();
    if (config.timing_offset)
        d_state.window_start =
            (w.guard == guard_kind::cp ? w.guard_len : 0) + *config.timing_offset;
    if (!config.estimated)
        return;

    const int early = config.early_taps(), late = config.late_taps(), period = w.symbol_period();
    d_estimator.emplace(-early, late);
    d_known.resize(late + period + early);
    cf32* start = &d_known[late];
    d_modem.modulate_guarded(d_source.pilot().data(), start);
    if (config.aligns() && w.orthogonal())
        for (int k = -late; k < period + early; k++)
            start[k] = start[wrap(k, period)];
}

void link_simulator::set_channel(const channel_taps& taps, float noise_var)
{
    d_state.channel = taps;
    d_state.noise_var = noise_var;
    d_receiver->set_channel(d_state);
}

// A frame's first symbol follows a known one, as it does in a packet.
void link_simulator::set_previous(int symbol)
{
    if (d_config.aligns()) {
        d_receiver->set_previous(nullptr);
    } else if (symbol == 0 || d_source.is_pilot(symbol - 1)) {
        d_receiver->set_previous(d_source.unaligned(symbol - 1));
    } else {
        d_modem.modulate_guarded(d_points.data(), d_period.data());
        d_receiver->set_previous(d_period.data());
    }
}

const cf32* link_simulator::window(int symbol) const
{
    const int start = d_receiver->window_start(), end = start + d_receiver->window_len();
    if (start < -d_source.margin() || end > d_config.w.symbol_period() + d_source.margin())
        throw std::logic_error("the receiver's window lies outside the simulated samples");
    return d_source.received(symbol) + start;
}

const cvec& link_simulator::gains_of(const channel_taps& channel)
{
    const int v = static_cast<int>(d_folded.size());
    const float scale = std::sqrt(static_cast<float>(d_config.w.symbol_len));
    std::fill(d_folded.begin(), d_folded.end(), cf32());
    for (int j = 0; j < channel.size(); j++)
        d_folded[wrap(channel.first + j, v)] += scale * channel.taps[j];
    d_modem.demodulate(d_folded.data(), v, d_gains.data());
    return d_gains;
}

double link_simulator::train(int symbol)
{
    const waveform& w = d_config.w;
    // A plain one-tap receiver with a fixed window has no use for taps.
    const bool restores = d_config.aligns() && !w.orthogonal();
    if (d_config.receiver == receiver_kind::one_tap && d_config.timing_offset && !restores) {
        set_channel({{1}, 0}, d_source.noise_var());
    } else if (d_estimator) {
        // Leave out the samples that the pilot's unknown neighbours reach.
        const bool clean = w.guard == guard_kind::zp || d_config.aligns();
        const int from = clean ? 0 : std::min(w.guard_len, w.symbol_period() / 2);
        const int to = w.symbol_period() - (d_config.aligns() ? 0 : d_config.early_taps());
        d_estimator->reset();
        if (const auto& sounding = d_source.sounding()) {
            sounding->add_to(*d_estimator);
            if (d_source.channel().moves()) // the sounding ages
                d_estimator->forget(std::pow(0.5, symbol / 7));
        }
        d_estimator->add(&d_known[d_config.late_taps() + from], d_source.received(symbol) + from,
                         to - from);
        const channel_estimate estimate = d_estimator->solve();
        set_channel(usable_taps(estimate), estimate.noise_var);
    }
    set_previous(symbol);
    d_receiver->train(window(symbol), d_source.pilot().data());

    cvec error = d_receiver->gains();
    add_scaled(-1, gains_of(d_source.channel().foreseen(symbol)).data(), error.data(),
               error.size());
    return energy(error.data(), error.size()) / static_cast<double>(error.size());
}

frame_result link_simulator::run(double ebn0_db, std::uint64_t frame, const std::atomic<bool>& stop)
{
    const waveform& w = d_config.w;
    simulated_channel& channel = d_source.channel();
    d_source.transmit(ebn0_db, frame);
    d_source.propagate();

    frame_result result;
    int pilots = 0;
    std::size_t bit = 0;
    for (int symbol = 0; symbol < d_source.symbols(); symbol++) {
        if (stop.load(std::memory_order_relaxed))
            return result;
        if (d_source.is_pilot(symbol)) {
            result.mse += (train(symbol) - result.mse) / ++pilots;
            continue;
        }
        if (!d_config.estimated && (symbol == 0 || channel.moves())) {
            if (channel.fades() || d_state.noise_var != d_source.noise_var())
                set_channel(channel.foreseen(symbol), d_source.noise_var());
            set_previous(symbol);
        }
        d_receiver->detect(window(symbol), d_points.data(), d_llr.empty() ? nullptr : &d_llr[bit]);
        if (d_llr.empty())
            slice_bits(w.modulation, d_points.data(), &d_decided[bit], d_points.size());
        bit += w.bits_per_symbol();
    }
    if (!d_llr.empty())
        d_code.decode(w.fec, d_llr.data(), d_decided.size(), d_decided.data());
    const std::vector<std::uint8_t>& bits = d_source.bits();
    for (std::size_t k = 0; k < bits.size(); k++)
        result.errors += bits[k] ^ d_decided[k];
    return result;
}

void link_simulator::transmit(double ebn0_db, std::uint64_t frame, cf32* out)
{
    d_source.transmit(ebn0_db, frame);
    for (int symbol = 0; symbol < d_source.symbols(); symbol++)
        if (!d_source.is_pilot(symbol))
            out = std::copy_n(d_source.sent(symbol), d_period.size(), out);
}

float link_simulator::weakest_gain(std::uint64_t frame)
{
    d_source.draw_channel(frame);
    const cvec& gains = gains_of(d_source.channel().taps());
    return abs2(*std::min_element(gains.begin(), gains.end(),
                                  [](cf32 a, cf32 b) { return abs2(a) < abs2(b); }));
}

} // namespace gr::sefdm::dsp
