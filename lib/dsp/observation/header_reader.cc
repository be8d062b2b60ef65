// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/observation/header_reader.h"

#include "dsp/observation/tolerances.h"

#include <algorithm>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{

//! As decision_doubt. It is less for the header, whose QPSK points are orthogonal and far apart.
constexpr double header_doubt = 1.5;

//! Rates are searched in steps that turn the last symbol by this many radians, which costs 0.1 dB,
constexpr double rate_step = 0.3;
//! out to this many standard deviations, in at most so many steps each way. Each gets a try at the
//! CRC.
constexpr double rate_sigmas = 3.5;
constexpr int most_rate_steps = 16;

//! A header that fails at this SNR a point, 10 dB, has not failed for its noise.
constexpr double ample_snr = 10;
//! A slip is sought among no more symbols than these, which bounds its tries at the CRC to 88.
constexpr int most_slip_symbols = 8;

//! A QPSK point's two ratios are proportional to its two axes, so they turn as it does.
void turn(const float* llr, double radians, float* out, int count)
{
    rotate(reinterpret_cast<const cf32*>(llr), 0, phasor(radians / (2 * pi)), 0,
           reinterpret_cast<cf32*>(out), count / 2);
}

} // namespace

header_reader::header_reader(const frame_layout& layout)
    : d_layout(layout), d_modem(layout.header), d_one_tap(layout.header, receiver_kind::one_tap),
      d_joint(layout.header, receiver_kind::joint),
      d_slicer(make_detector(layout.header.subcarriers, layout.header.modulation, {})),
      d_points(layout.header.subcarriers), d_z(d_points),
      d_llr(layout.header_symbols * layout.header.bits_per_symbol()), d_turned(d_llr)
{
}

double header_reader::frequency() const
{
    return d_rate / (2 * pi * d_layout.header.symbol_period());
}

std::optional<frame_header> header_reader::read(frame_reader& reader, const first_look& look,
                                                effort tries)
{
    demodulate(d_one_tap, phase_rule::followed, reader, look);
    std::optional<frame_header> header = d_coder.decode_header(d_llr);
    if (header || tries == effort::quick)
        return header;
    if (d_one_tap.point_energy() > ample_snr * look.estimate.noise_var)
        header = undo_slips();
    if (!header && d_layout.header.guard != guard_kind::cp) {
        demodulate(d_joint, phase_rule::followed, reader, look);
        header = d_coder.decode_header(d_llr);
    }

    const double first_time =
        (d_layout.header_start() - reader.corrections.origin) / d_layout.header.symbol_period() +
        0.5;
    const double last_turn = std::sqrt(look.rate_var) * (first_time + d_layout.header_symbols - 1);
    if (!header && last_turn > rate_step / 2) {
        demodulate(d_one_tap, phase_rule::held, reader, look);
        header = search_rates(first_time, look.rate_var);
    }
    return header;
}

//! Fills d_llr and d_rate.
void header_reader::demodulate(symbol_matcher& matcher, phase_rule rule, frame_reader& reader,
                               const first_look& look)
{
    const waveform& w = d_layout.header;
    const int period = w.symbol_period();
    const float noise_var = look.estimate.noise_var;
    channel_state state{look.estimate.channel, noise_var, false, std::nullopt};
    for (cf32& tap : state.channel.taps)
        tap *= d_layout.header_gain;
    matcher.set_channel(state);
    d_slicer->set_model(matcher.model(), noise_var * matcher.model().noise_gain());

    d_previous.assign(period, cf32());
    const int before = std::min(period, d_layout.header_start());
    add_scaled(1 / d_layout.header_gain, &d_layout.opening[d_layout.header_start() - before],
               &d_previous[period - before], before);

    drift_filter<double> phase{0, 0, look.phase_var, look.rate_var};
    const sample_window window = matcher.window();
    double position = reader.corrections.origin;
    for (int k = 0; k < d_layout.header_symbols; k++) {
        const int start = d_layout.header_start() + k * period + window.start;
        const double middle = start + window.len / 2.0;
        phase.advance((middle - std::exchange(position, middle)) / period, usual_phase_walk);
        drift now;
        now.phase = phase.value;
        now.frequency = phase.rate / (2 * pi * period);
        const bool echoes = k == 0 || matcher.echo() > 0;
        matcher.match(reader.read(start, window.len, now), echoes ? d_previous.data() : nullptr,
                      d_z.data());
        d_slicer->detect(d_z.data(), d_points.data(), &d_llr[k * w.bits_per_symbol()]);
        if (rule == phase_rule::followed) {
            const symbol_fit fit = matcher.fit(d_z.data(), d_points.data());
            phase.correct(std::arg(fit.gain_error + 1.0F),
                          header_doubt * std::max(noise_var, fit.residual) / (2 * fit.energy));
        }
        if (matcher.echo() > 0)
            d_modem.modulate_guarded(d_points.data(), d_previous.data());
    }
    d_rate = phase.rate;
}

//! Among many tries, a header of an unknown kind is more likely chance than a newer sender.
std::optional<frame_header> header_reader::supported_header(const std::vector<float>& llr)
{
    const std::optional<frame_header> header = d_coder.decode_header(llr);
    return header && header->supported() ? header : std::nullopt;
}

//! `first_time` is the first symbol's distance from the preamble, in periods.
std::optional<frame_header> header_reader::search_rates(double first_time, double rate_var)
{
    const int symbols = d_layout.header_symbols, bits = d_layout.header.bits_per_symbol();
    const double reach = rate_sigmas * std::sqrt(rate_var);
    const double step = std::max(rate_step / (first_time + symbols - 1), reach / most_rate_steps);
    for (int i = 0; i <= 2 * most_rate_steps; i++) {
        d_rate = step * (i % 2 != 0 ? (i + 1) / 2 : -i / 2); // the likeliest first
        if (!(std::abs(d_rate) <= reach))
            break;
        for (int k = 0; k < symbols; k++)
            turn(&d_llr[k * bits], -d_rate * (first_time + k), &d_turned[k * bits], bits);
        if (auto header = supported_header(d_turned))
            return header;
    }
    return std::nullopt;
}

/*!
 * Decisions hold the phase only to a quarter turn, and lose count of those in a deep fade or a
 * jump. This tries each count before and after each symbol.
 */
std::optional<frame_header> header_reader::undo_slips()
{
    const int symbols = d_layout.header_symbols, bits = d_layout.header.bits_per_symbol();
    for (int slip = 0; slip < (symbols <= most_slip_symbols ? symbols : 1); slip++)
        for (int after = 0; after < 4; after++)
            for (int before = 0; before < 4; before++) {
                // The same count on both sides is no slip, and is tried once, at symbol 0.
                if ((before == after) != (slip == 0))
                    continue;
                turn(d_llr.data(), before * pi / 2, d_turned.data(), slip * bits);
                turn(&d_llr[slip * bits], after * pi / 2, &d_turned[slip * bits],
                     (symbols - slip) * bits);
                if (auto header = supported_header(d_turned))
                    return header;
            }
    return std::nullopt;
}

} // namespace gr::sefdm::dsp
