// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/link_simulator.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! Unwinds a search that was stopped.
struct stopped {
};

decoder_options options_for(const link_config& config, const std::atomic<bool>* const& stop)
{
    decoder_options options{config.receiver, config.detector, config.iterations,
                            config.make_detector};
    options.detector.poll = [&stop] {
        if (stop && *stop)
            throw stopped();
    };
    return options;
}

} // namespace

link_simulator::link_simulator(const link_config& config, cvec pilot, std::uint64_t seed)
    : d_config(config), d_source(config, std::move(pilot), seed), d_known(config, d_source.pilot()),
      d_observer(config.w, config.receiver, d_source.pilot()),
      d_decoder(config.w, options_for(config, d_stop)), d_modem(config.w),
      d_folded(config.w.dft_len()), d_gains(config.w.subcarriers)
{
    if (const auto& front = d_source.front())
        d_acquisition.emplace(front->layout, d_source.pilot());
}

observer& link_simulator::observe(double ebn0_db, std::uint64_t frame)
{
    d_source.transmit(ebn0_db, frame);
    d_source.propagate();
    if (const auto& front = d_source.front(); front && d_acquisition) {
        d_acquired = d_acquisition->acquire_known(d_source.samples(), front->header);
        d_acquired.window_start = d_config.window_start();
    }
    start_observer(true);
    return d_observer;
}

void link_simulator::start_observer(bool coarse)
{
    const body_layout layout{d_source.body_start(), d_config.data_symbols, d_config.has_pilots()};
    if (d_acquisition) {
        d_observer.start(d_source.samples(), d_acquired, d_config.w, layout, coarse);
        return;
    }
    // A frame's first symbol follows a known one, as it does in a packet.
    d_observer.start(d_source.samples(),
                     layout.pilots ? d_known.one_pilot(d_source) : d_known.perfect(d_source),
                     layout, d_config.aligns() ? nullptr : d_source.unaligned(-1));
}

frame_result link_simulator::run(double ebn0_db, std::uint64_t frame, const std::atomic<bool>& stop)
{
    frame_result result;
    observe(ebn0_db, frame);
    if (d_config.has_pilots())
        result.mse = gain_error();
    const long inexact_before = d_decoder.inexact();
    d_stop = &stop;
    try {
        decode();
    } catch (const stopped&) {
        return result;
    }
    const std::vector<std::uint8_t>& bits = d_source.bits();
    for (std::size_t k = 0; k < bits.size(); k++)
        result.errors += bits[k] ^ d_decoded.bits[k];
    result.evm2 = point_error();
    result.inexact = d_decoder.inexact() - inexact_before;
    result.rounds = d_decoded.rounds;
    return result;
}

void link_simulator::decode()
{
    const waveform& w = d_config.w;
    const std::vector<std::uint8_t>& bits = d_source.bits();
    const codeword word{
        w.modulation, w.fec, bits.size(), d_source.coded().data() + coded_len(w.fec, bits.size()),
        [&bits](const std::uint8_t* guess) { return std::equal(bits.begin(), bits.end(), guess); }};
    // On a channel that is given, a quick search would only be a worse version of the thorough one.
    if (!d_acquisition && !d_decoder.iterates(w.fec)) {
        d_decoded.rounds = 0;
        d_decoder.second_try(d_observer, word, d_decoded);
        return;
    }
    d_decoder.first_try(d_observer, word, d_decoded);
    if (d_decoded.worth_retrying) {
        start_observer(false);
        d_decoder.second_try(d_observer, word, d_decoded);
    }
}

//! The mean over the pilots.
double link_simulator::gain_error()
{
    double total = 0, count = 0;
    for (int place = 0; place < d_source.symbols(); place += slot_len) {
        cvec error = d_observer.gains(place);
        add_scaled(-1, gains_of(d_source.channel().foreseen(place)).data(), error.data(),
                   error.size());
        total += energy(error.data(), error.size());
        count += static_cast<double>(error.size());
    }
    return total / count;
}

double link_simulator::point_error()
{
    const cvec& points = d_source.points();
    d_cleaned.resize(points.size());
    d_observer.clean(points.data(), d_cleaned.data());
    add_scaled(-1, points.data(), d_cleaned.data(), points.size());
    return energy(d_cleaned.data(), points.size()) / static_cast<double>(points.size());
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

void link_simulator::transmit(double ebn0_db, std::uint64_t frame, cf32* out)
{
    d_source.transmit(ebn0_db, frame);
    for (int symbol = 0; symbol < d_source.symbols(); symbol++)
        if (!d_source.is_pilot(symbol))
            out = std::copy_n(d_source.sent(symbol), d_config.w.symbol_period(), out);
}

float link_simulator::weakest_gain(std::uint64_t frame)
{
    d_source.draw_channel(frame);
    const cvec& gains = gains_of(d_source.channel().taps());
    return abs2(*std::min_element(gains.begin(), gains.end(),
                                  [](cf32 a, cf32 b) { return abs2(a) < abs2(b); }));
}

} // namespace gr::sefdm::dsp
