// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/link_simulator.h"

#include "dsp/observation/body_meters.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! Unwinds a search that was stopped.
struct stopped : std::exception {
};

//! Enough points in a batch to hide a call's cost, and few enough for a detector's own arrays.
constexpr std::size_t batch_points = 4096;

} // namespace

link_simulator::link_simulator(const link_config& config, cvec pilot, std::uint64_t seed,
                               std::unique_ptr<batch_detector> search)
    : d_config(config), d_batches(search.get()), d_search(std::move(search)),
      d_source(config, std::move(pilot), seed), d_known(config, d_source.pilot()),
      d_observer(config.w, config.receiver, d_source.pilot()), d_decoder(config.w, options()),
      d_response(config.w), d_gains(config.w.subcarriers)
{
    if (const auto& front = d_source.front())
        d_acquisition.emplace(front->layout, d_source.pilot());
}

decoder_options link_simulator::options()
{
    decoder_options chosen{d_config.receiver, d_config.detector, d_config.iterations, nullptr,
                           d_config.code_table};
    chosen.loop = effort::thorough;
    chosen.detector.poll = [this] {
        if (d_stop && *d_stop)
            throw stopped();
    };
    if (d_search)
        chosen.make_detector = [this](modulation_kind) { return std::move(d_search); };
    return chosen;
}

observer& link_simulator::observe(double ebn0_db, std::uint64_t frame)
{
    d_source.transmit(ebn0_db, frame);
    d_source.propagate();
    if (const auto& front = d_source.front()) {
        d_acquired = d_acquisition->acquire_known(d_source.samples(), front->header);
        d_acquired.window_start = d_config.window_start();
    }
    start_observer(effort::quick);
    return d_observer;
}

void link_simulator::start_observer(effort level)
{
    const body_layout& layout = d_source.body();
    if (d_acquisition) {
        d_observer.start(d_source.samples(), d_acquired, d_config.w, layout, level);
        return;
    }
    // A frame's first symbol follows a known one, as it does in a packet.
    d_observer.start(d_source.samples(),
                     layout.has_pilots() ? d_known.one_pilot(d_source) : d_known.perfect(d_source),
                     layout, d_config.aligns() ? nullptr : d_source.unaligned(-1));
}

std::vector<frame_result> link_simulator::run(double ebn0_db,
                                              const std::vector<std::uint64_t>& frames,
                                              const std::atomic<bool>& stop)
{
    d_stop = &stop;
    std::vector<frame_result> results;
    bool shares_model = d_batches && !d_config.has_pilots();
    for (std::size_t k = 0, answered = 0; k < frames.size() && !stop; k++) {
        if (shares_model && k == answered) {
            answered += look_ahead(ebn0_db, &frames[k], frames.size() - k);
            shares_model = answered > k + 1;
        }
        results.push_back(run_frame(ebn0_db, frames[k]));
    }
    return results;
}

//! Has the first of these frames detected in one batch, as far as they share a model. Returns how
//! many that was.
std::size_t link_simulator::look_ahead(double ebn0_db, const std::uint64_t* frames,
                                       std::size_t count)
{
    cvec batch;
    std::size_t taken = 0;
    for (; taken < count && batch.size() < batch_points; taken++) {
        observer& source = observe(ebn0_db, frames[taken]);
        const observed_frame& frame = source.frame();
        const cvec undecided(frame.values.size());
        int first_run = 0;
        source.observe_in_order(undecided.data(), [&](int /*first*/, int symbols) {
            first_run = symbols;
            return false;
        });
        if (first_run < frame.count())
            break;
        if (taken == 0)
            d_batches->set_model(source.model(0).gram, frame.symbols[0].thermal_var);
        else if (!d_batches->has_model(source.model(0).gram, frame.symbols[0].thermal_var))
            break;
        batch.insert(batch.end(), frame.values.begin(), frame.values.end());
    }
    if (taken > 0)
        d_batches->answer_ahead(std::move(batch));
    return taken;
}

frame_result link_simulator::run_frame(double ebn0_db, std::uint64_t frame)
{
    frame_result result;
    observe(ebn0_db, frame);
    if (d_config.has_pilots())
        result.mse = gain_error();
    const long inexact_before = d_decoder.inexact();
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
        w.modulation,
        w.fec,
        header_for(w, 1).code_modulation(),
        bits.size(),
        d_source.coded().data() + coded_len(w.fec, bits.size()),
        [&bits](const std::uint8_t* guess) { return std::equal(bits.begin(), bits.end(), guess); }};
    // On a channel that is given, a quick search would only be a worse version of the thorough one.
    if (!d_acquisition && !d_decoder.iterates(w.fec)) {
        d_decoded.rounds = 0;
        d_decoded.points.means.clear();
        d_decoder.second_try(d_observer, word, d_decoded);
        return;
    }
    d_decoder.first_try(d_observer, word, d_decoded);
    if (d_decoded.worth_retrying) {
        start_observer(effort::thorough);
        d_decoder.second_try(d_observer, word, d_decoded);
    }
}

//! The mean over the pilots.
double link_simulator::gain_error()
{
    double total = 0, count = 0;
    for (int place = 0; place < d_source.symbols(); place += d_source.body().slot_len()) {
        cvec error = subcarrier_gains(d_observer.body(), place);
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
    cvec errors = cleaned_points(d_observer.body(), d_observer.frame(), points);
    add_scaled(-1, points.data(), errors.data(), points.size());
    return energy(errors.data(), points.size()) / static_cast<double>(points.size());
}

const cvec& link_simulator::gains_of(const channel_taps& channel)
{
    d_response.gains(channel, 0, d_gains.data());
    return d_gains;
}

void link_simulator::transmit(double ebn0_db, std::uint64_t frame, cf32* out)
{
    d_source.transmit(ebn0_db, frame);
    for (int symbol = 0; symbol < d_source.symbols(); symbol++)
        if (!d_source.is_pilot(symbol))
            out = std::copy_n(d_source.radiated(symbol), d_config.w.symbol_period(), out);
}

float link_simulator::weakest_gain(std::uint64_t frame)
{
    d_source.draw_channel(frame);
    const cvec& gains = gains_of(d_source.channel().taps());
    return abs2(*std::min_element(gains.begin(), gains.end(),
                                  [](cf32 a, cf32 b) { return abs2(a) < abs2(b); }));
}

} // namespace gr::sefdm::dsp
