// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/frame_source.h"

#include "dsp/common/names.h"
#include "dsp/waveform/constellation.h"

namespace gr::sefdm::dsp
{

channel_taps usable_taps(const channel_estimate& estimate)
{
    const cvec& taps = estimate.channel.taps;
    return energy(taps.data(), taps.size()) > 0 ? estimate.channel : channel_taps{{1e-3F}, 0};
}

frame_source::frame_source(const link_config& config, cvec pilot, std::uint64_t seed)
    : d_config(config), d_pilot(std::move(pilot)), d_seed(seed), d_channel(config),
      d_modem(config.w),
      d_code(make_code(config.w.fec, header_for(config.w, 1).code_modulation(), config.code_table)),
      d_body{0, config.data_symbols, config.has_pilots() ? config.w.pilot_spacing : 0,
             pilot_gain(config.w)},
      d_period(config.w.symbol_period()), d_symbols(d_body.places()), d_bits(config.frame_bits()),
      d_coded(static_cast<std::size_t>(config.data_symbols) * config.w.bits_per_symbol()),
      d_filler_bits(config.w.bits_per_symbol()), d_points(config.w.subcarriers),
      d_data_points(config.data_symbols * d_points.size())
{
    if (d_pilot.size() != d_points.size())
        refuse("pilot has ", d_pilot.size(), " points; it must have ", d_points.size());
    d_margin = d_channel.early() + d_channel.late() + std::abs(config.timing_offset.value_or(0));
    if (config.w.guard == guard_kind::zp) // a window may start in the padding before it
        d_margin += config.w.guard_len;
    if (config.knowledge == rx_knowledge::estimated)
        d_body.start = d_front.emplace(config.w).layout.body_start;
    if (config.has_pilots())
        d_margin += config.early_taps() + config.late_taps();
    d_fillers = ceil_div(d_margin + std::max(d_channel.early(), d_channel.late()), d_period);
    if (config.aligns()) {
        d_aligner.emplace(config.w, config.alignment, config.alignment_length);
        d_origin = std::max(d_aligner->lead(), d_aligner->trail());
    }
    d_origin += std::max(d_fillers, 1) * d_period;
    d_plain.resize(2 * d_origin + body_start() + d_symbols * d_period);
    d_origin += body_start();
    d_received = d_plain;
    if (!config.aligns())
        return;

    d_aligned = d_plain;
    if (config.knowledge == rx_knowledge::one_pilot ||
        config.transmitter == tx_knowledge::estimated)
        d_sounder.emplace(config, d_channel);
    if (config.transmitter == tx_knowledge::estimated)
        d_estimator.emplace(-config.early_taps(), config.late_taps());
    if (config.transmitter == tx_knowledge::per_bin)
        d_per_bin.emplace(config, d_channel, static_cast<int>(d_plain.size()));
}

const cf32* frame_source::sent(int symbol) const
{
    return d_aligner ? &d_aligned[offset(symbol)] : unaligned(symbol);
}

const cf32* frame_source::radiated(int symbol) const
{
    return d_channel.shapes() ? &d_shaped[static_cast<std::size_t>(symbol) * d_period]
                              : sent(symbol);
}

frame_samples frame_source::samples() const
{
    return {received(0) - body_start() - d_margin, -d_margin,
            body_start() + d_symbols * d_period + d_margin};
}

void frame_source::draw_channel(std::uint64_t frame)
{
    d_channel.draw(channel_seed(d_seed, frame));
}

float frame_source::plain_noise_var(double ebn0_db) const
{
    const waveform& w = d_config.w;
    double symbol_energy = w.subcarriers;
    if (d_config.charge_guard && w.guard == guard_kind::cp)
        symbol_energy *= static_cast<double>(d_period) / w.symbol_len;
    const double bit_energy = symbol_energy * d_config.data_symbols / d_bits.size();
    return static_cast<float>(bit_energy / std::pow(10, ebn0_db / 10));
}

void frame_source::transmit(double ebn0_db, std::uint64_t frame)
{
    d_noise_var = plain_noise_var(ebn0_db);
    draw_channel(frame);
    d_random.seed(mix_seed(mix_seed(~d_seed, std::llround(ebn0_db * 1e6)), frame));
    modulate_front(frame);
    modulate();
    learn_channel();
    d_channel.foresee(d_margin + body_start() + d_period / 2, d_period, d_symbols);
    align();
    charge();
}

void frame_source::modulate_front(std::uint64_t frame)
{
    if (!d_front)
        return;
    auto& [layout, header, modulator, coder] = *d_front;
    header = header_for(layout.body, 1);
    header.sequence = static_cast<std::uint16_t>(frame);
    header.aligned = d_config.aligns() ? 1 : 0;
    cf32* out = &d_plain[offset(0) - layout.body_start];
    modulator.modulate(header, coder, std::copy(layout.opening.begin(), layout.opening.end(), out));
}

void frame_source::modulate()
{
    const waveform& w = d_config.w;
    d_random.bits(d_bits.data(), d_bits.size());
    d_code->encode(d_bits.data(), d_bits.size(), d_coded.data());
    const std::size_t used = coded_len(w.fec, d_bits.size());
    d_random.bits(d_coded.data() + used, d_coded.size() - used);

    map_bits(w.modulation, d_coded.data(), d_data_points.data(), d_data_points.size());
    const cf32* data = d_data_points.data();
    for (int symbol = first_symbol(); symbol < d_symbols + d_fillers; symbol++) {
        if (symbol < 0 || symbol >= d_symbols) {
            d_random.bits(d_filler_bits.data(), d_filler_bits.size());
            map_bits(w.modulation, d_filler_bits.data(), d_points.data(), d_points.size());
        } else if (is_pilot(symbol)) {
            std::fill(d_points.begin(), d_points.end(), cf32());
            add_scaled(d_body.pilot_gain, d_pilot.data(), d_points.data(), d_points.size());
        } else {
            std::copy_n(data, w.subcarriers, d_points.begin());
            data += w.subcarriers;
        }
        d_modem.modulate_guarded(d_points.data(), &d_plain[offset(symbol)]);
    }
}

void frame_source::learn_channel()
{
    if (!d_aligner)
        return;
    if (d_sounder)
        d_sounder->send(d_channel, d_random, d_noise_var);
    if (d_estimator) {
        d_estimator->reset();
        d_sounder->add_to(*d_estimator);
        const channel_estimate estimate = d_estimator->solve();
        d_aligner->set_channel(usable_taps(estimate), estimate.noise_var);
    } else if (d_per_bin) {
        d_aligner->set_channel(d_per_bin->estimate(d_channel, d_random, d_noise_var), d_noise_var);
    }
}

void frame_source::align()
{
    if (!d_aligner)
        return;
    const bool knows = d_config.transmitter == tx_knowledge::perfect;
    std::fill(d_aligned.begin(), d_aligned.end(), cf32());
    for (int symbol = first_symbol(); symbol < d_symbols + d_fillers; symbol++) {
        if (knows && d_channel.fades() && (symbol == first_symbol() || d_channel.moves()))
            d_aligner->set_channel(d_channel.foreseen(symbol), d_noise_var);
        d_aligner->add(unaligned(symbol), &d_aligned[offset(symbol)]);
    }
    if (d_per_bin)
        d_per_bin->confine(d_aligned);
    add_scaled(1, d_plain.data(), d_aligned.data(), d_plain.size());
}

//! Scaling the noise as alignment and shaping scaled the energy is the same as holding the power.
void frame_source::charge()
{
    const int len = d_symbols * d_period;
    if (d_channel.shapes()) {
        d_shaped.resize(len);
        d_channel.shape(sent(0), d_shaped.data(), len);
    }
    if (d_aligner || d_channel.shapes())
        d_noise_var *= energy(radiated(0), len) / energy(unaligned(0), len);
}

void frame_source::propagate()
{
    const int before = body_start() + d_margin, len = before + d_symbols * d_period + d_margin;
    cf32* out = &d_received[offset(0) - before];
    d_channel.pass(sent(0) - before, out, len);
    d_random.add_noise(out, len, d_noise_var);
}

} // namespace gr::sefdm::dsp
