// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/body_receiver.h"

#include "dsp/framing/training.h"
#include "dsp/observation/body_meters.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

//! Bounds a sphere search that the user asked for, in nodes a subcarrier.
constexpr long nodes_per_subcarrier = 200;

decoder_options options_for(const waveform& w, const receiver_options& options)
{
    decoder_options result;
    result.receiver = options.receiver;
    result.detector.method = options.detector;
    if (options.detector == detector_kind::sphere)
        result.detector.max_nodes = nodes_per_subcarrier * w.subcarriers;
    result.iterations = options.iterations;
    return result;
}

} // namespace

body_receiver::body_receiver(const frame_layout& layout, const receiver_options& options)
    : d_layout(layout), d_keep_symbols(options.keep_symbols),
      d_observer(layout.body, options.receiver, pilot_points(layout.body)),
      d_decoder(layout.body, options_for(layout.body, options))
{
}

void body_receiver::first_try(frame_job& job)
{
    const codeword word = start(job, effort::quick);
    d_decoder.first_try(d_observer, word, job.decoded);
    describe(job, word);
}

void body_receiver::second_try(frame_job& job)
{
    job.decoded.out_of_time = wall_clock::now() > job.deadline;
    if (job.decoded.out_of_time)
        return;
    const codeword word = start(job, effort::thorough);
    d_decoder.second_try(d_observer, word, job.decoded);
    describe(job, word);
}

codeword body_receiver::start(frame_job& job, effort level)
{
    const frame_header& header = job.frame.header;
    const waveform w = d_layout.announced(header);
    d_observer.start(job.view(), job.frame, w, d_layout.body_of(header), level);
    return {w.modulation,
            w.fec,
            header.code_modulation(),
            static_cast<std::size_t>(plain_payload_len(header.payload_len)),
            payload_padding(header),
            [&job](const std::uint8_t* bits) {
                const std::optional<int> sequence =
                    frame_bits::unpack_payload(job.frame.header, bits, job.result.payload);
                if (sequence)
                    job.result.sequence = job.result.channel.sequence =
                        static_cast<std::uint16_t>(*sequence);
                return sequence.has_value();
            },
            job.deadline};
}

void body_receiver::describe(frame_job& job, const codeword& word)
{
    packet& result = job.result;
    result.crc_ok = job.decoded.ok;
    if (!result.crc_ok) // the last bits to be checked need not have been the best
        word.check(job.decoded.bits.data());
    result.rounds = job.decoded.rounds;
    frame_body& body = d_observer.body();
    const double cfo = mean_cfo(body);
    result.cfo_hz = cfo * d_layout.body.sample_rate;

    constexpr double least_snr = 1e-4, most_snr = 1e10;
    const double noise = d_noise.measure(job.view(), job.frame, delay_reach(d_layout.body));
    // With next to no frequency offset, a leak cannot be told from the receiver's own DC.
    constexpr double least_turns = 0.25;
    const bool apart = std::abs(cfo) * static_cast<double>(result.length) > least_turns;
    const double leak = apart ? leak_power(body) : 0;
    const double power = body.reader.mean_power(static_cast<int>(result.length));
    result.level_dbfs = 10 * std::log10(power) - 20 * std::log10(job.frame.corrections.gain);
    const double snr = (power - leak) / noise - 1;
    const double bounded = snr > least_snr ? std::min(snr, most_snr) : least_snr;
    result.snr_db = 10 * std::log10(bounded);
    result.leak_db = 10 * std::log10(leak / (bounded * noise));

    if (d_keep_symbols) {
        const cvec points = d_decoder.best_points(word, job.decoded);
        result.symbols = cleaned_points(body, d_observer.frame(), points);
        result.raw_symbols = cleaned_points(body, d_observer.frame(), cvec(points.size()));
    }
}

} // namespace gr::sefdm::dsp
