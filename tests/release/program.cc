// SPDX-License-Identifier: GPL-3.0-or-later
// Uses every public C++ name of each release, with and without its default arguments.
#include <gnuradio/sefdm/alignment_generator.h>
#include <gnuradio/sefdm/bit_mapper.h>
#include <gnuradio/sefdm/bit_slicer.h>
#include <gnuradio/sefdm/channel_estimator.h>
#include <gnuradio/sefdm/circularity_receiver.h>
#include <gnuradio/sefdm/demodulator.h>
#include <gnuradio/sefdm/detector.h>
#include <gnuradio/sefdm/dsp/burst_maker.h>
#include <gnuradio/sefdm/dsp/channel_report.h>
#include <gnuradio/sefdm/dsp/impairment_settings.h>
#include <gnuradio/sefdm/dsp/receiver.h>
#include <gnuradio/sefdm/dsp/receiver_counters.h>
#include <gnuradio/sefdm/dsp/receiver_options.h>
#include <gnuradio/sefdm/dsp/transmitter.h>
#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sefdm/equalizer.h>
#include <gnuradio/sefdm/guard_inserter.h>
#include <gnuradio/sefdm/guard_remover.h>
#include <gnuradio/sefdm/impairments.h>
#include <gnuradio/sefdm/modulator.h>
#include <gnuradio/sefdm/overlap_add.h>
#include <gnuradio/sefdm/packet_rx.h>
#include <gnuradio/sefdm/packet_tx.h>
#include <gnuradio/sefdm/pilot_inserter.h>
#include <gnuradio/sefdm/schmidl_cox_sync.h>
#include <gnuradio/sefdm/tdl_channel.h>

#include <cassert>

using namespace gr::sefdm;
using namespace gr::sefdm::dsp;

namespace
{

const std::vector<std::uint8_t> payload{'p', 'i', 'n'};

template <typename Enum>
bool numbered_in_order(std::initializer_list<Enum> values)
{
    int next = 0;
    for (const Enum value : values)
        if (static_cast<int>(value) != next++)
            return false;
    return true;
}

void names()
{
    using g = guard_kind;
    using m = modulation_kind;
    using d = detector_kind;
    assert(numbered_in_order({g::cp, g::zp, g::as, g::none}));
    assert(numbered_in_order({m::bpsk, m::qpsk, m::qam16, m::qam64, m::qam256}));
    assert(numbered_in_order({fec_kind::none, fec_kind::conv_1_2, fec_kind::conv_3_4}));
    assert(numbered_in_order({receiver_kind::joint, receiver_kind::one_tap}));
    assert(numbered_in_order(
        {d::automatic, d::matched, d::zf, d::mmse, d::iterative, d::sphere, d::kbest}));
    assert(to_string(parse_guard("as")) == "as" && to_string(parse_fec("conv-3/4")) == "conv-3/4");
    assert(to_string(parse_modulation("16qam")) == "16qam" && bits_per_point(m::qam16) == 4);
    assert(parse_detector("auto") == d::automatic);
    assert(parse_receiver("one-tap") == receiver_kind::one_tap);
}

// Braces fill a struct by position, so its fields keep their order.
void structs()
{
    const waveform w{48,  64, 0.5, guard_kind::cp, 16, modulation_kind::bpsk, fec_kind::conv_1_2,
                     5e6, 56};
    assert(w.subcarriers == 48 && w.symbol_len == 64 && w.alpha == 0.5 && w.guard_len == 16);
    assert(w.guard == guard_kind::cp && w.modulation == modulation_kind::bpsk);
    assert(w.fec == fec_kind::conv_1_2 && w.sample_rate == 5e6 && w.sounding_width == 56);
    assert(w.dft_len() == 128 && w.effective_alpha() == 0.5 && !w.orthogonal() && w.has_guard());
    assert(w.symbol_period() == 80 && w.bits_per_symbol() == 48 && w.bin(0) == -24);

    const receiver_options rx{receiver_kind::one_tap, detector_kind::zf, 2.5, true};
    assert(rx.receiver == receiver_kind::one_tap && rx.detector == detector_kind::zf);
    assert(rx.max_offset == 2.5 && rx.keep_symbols);
    const transmitter_options tx{"fft", 9};
    assert(tx.alignment == "fft" && tx.max_report_age == 9);
    const packet_tx_options block{1, 2, "tag", 3.0, 4, "fft", 5, 6};
    assert(block.pad_before == 1 && block.pad_after == 2 && block.length_tag == "tag");
    assert(block.start_time == 3 && block.burst_interval == 4 && block.alignment == "fft");
    assert(block.report_lifetime == 5 && block.max_queued == 6);
    const channel_report report{{cf32(1)}, 0.5F, 7};
    assert(report.taps.size() == 1 && report.noise_var == 0.5F && report.sequence == 7);
}

void kernels()
{
    const waveform w;
    transmitter tx = transmitter(w.validated(), transmitter_options{});
    tx = transmitter(w);
    tx.set_sequence(5);
    const std::vector<cf32> frame = tx.transmit(payload.data(), payload.size());
    assert(frame.size() == tx.frame_len(payload.size()) && tx.max_payload() == 4096);
    assert(tx.sequence() == 6 && !tx.aligned() && tx.alignment_power() == 0);

    receiver rx = receiver(w, receiver_options{});
    rx = receiver(w);
    std::vector<packet> packets = rx.receive(frame.data(), frame.size());
    for (const packet& last : rx.flush())
        packets.push_back(last);
    const packet& p = packets.at(0);
    assert(p.payload == payload && p.crc_ok && p.index == 0 && p.sequence == 5 && !p.aligned);
    assert(std::abs(p.cfo_hz) < 100 && p.snr_db > 20 && p.symbols.empty());
    const receiver_counters& c = rx.counters();
    assert(c.detections == 1 && c.delivered == 1 && c.samples == frame.size() && c.reports == 1);
    assert(c.header_errors + c.unsupported + c.truncated + c.crc_errors + c.bad_samples == 0);

    const std::vector<std::uint8_t> bytes = rx.channel().value().validated().serialize();
    tx.set_channel(channel_report::parse(bytes.data(), bytes.size()));
    tx.clear_channel();
}

void packet_blocks()
{
    const waveform w;
    packet_tx::make(w, packet_tx_options{});
    const packet_tx::sptr tx = packet_tx::make(w);
    tx->set_waveform(w);
    tx->set_start_time(1);
    tx->send(payload.data(), payload.size());
    tx->finish();
    const packet_tx_counters c = tx->counters();
    assert(tx->queued() == 1);
    assert(c.sent + c.aligned + c.rejected + c.dropped + c.reports + c.bad_reports + c.samples ==
           0);

    packet_rx::make(w, receiver_options{});
    const packet_rx::sptr rx = packet_rx::make(w);
    rx->set_waveform(w);
    const packet_rx_counters heard = rx->counters();
    assert(heard.gaps + heard.delivered == 0);

    std::vector<gr_complex> preamble(128);
    for (int i = 0; i < 128; ++i)
        preamble[i] = std::polar(1.F, static_cast<float>(i % 64 * (i % 64)));
    const schmidl_cox_sync::sptr sync = schmidl_cox_sync::make(preamble);
    schmidl_cox_sync::make(preamble, 0.01);
}

template <typename... Blocks>
void make_each(const waveform& w)
{
    (typename Blocks::sptr(Blocks::make(w)), ...);
}

template <typename Block>
void steer(const Block& block)
{
    block->set_taps({1});
    block->set_taps({1}, 0);
    block->set_noise_var(0.1F);
    assert(block->rejected() == 0);
}

void symbol_blocks()
{
    waveform w;
    make_each<bit_mapper, bit_slicer, channel_estimator, demodulator, detector, equalizer,
              guard_inserter, guard_remover, modulator, overlap_add, pilot_inserter, tdl_channel>(
        w);
    const std::vector<gr_complex> pilot(w.subcarriers, 1);
    channel_estimator::make(w, 5, pilot);
    pilot_inserter::make(w, 5, pilot);
    demodulator::make(w, w.dft_len());
    detector::make(w, "sphere", 0.1F, 1000)->set_noise_var(0.2F);
    const auto channel = tdl_channel::make(w, "tdl-d", 1e-7, 7.0, 0, 1000, false, 1, 1000);
    assert(!channel->taps().empty() && channel->first_delay() <= 0);

    w.guard = guard_kind::as;
    make_each<alignment_generator, circularity_receiver>(w);
    const auto aligner = alignment_generator::make(w, {1}, "fft", 0.1F, 8, 0, 1);
    steer(aligner);
    assert(aligner->alignment_power() >= 0);
    steer(circularity_receiver::make(w, {1}, 0.1F, 0));
}

// What release 0.2.0 added.
namespace second
{

void names()
{
    using f = fec_kind;
    assert(numbered_in_order({f::none, f::conv_1_2, f::conv_3_4, f::ldpc_1_3, f::ldpc_1_2,
                              f::ldpc_2_3, f::ldpc_3_4, f::ldpc_5_6}));
    assert(numbered_in_order({full_queue::wait, full_queue::drop}));
    using r = loss::reason;
    assert(numbered_in_order({r::header_error, r::unsupported, r::truncated}));
}

void structs()
{
    const waveform w{48,  64, 1, guard_kind::cp, 16, modulation_kind::bpsk, fec_kind::none,
                     5e6, 0,  2};
    assert(w.dc_gap == 2 && w.positions() == 50 && w.bin(0) == -25);
    const receiver_options rx{receiver_kind::joint, detector_kind::zf, 1, false, 2, 3, 4, 5};
    assert(rx.iterations == 2 && rx.threads == 3 && rx.stream_rate == 4 && rx.shift_hz == 5);
    const transmitter_options tx{"fft", 9, true};
    assert(tx.shaped);
    const packet_tx_options block{1, 2, "tag", 3.0, 4,     "fft",
                                  5, 6, true,  7,   false, full_queue::drop};
    assert(block.shaped && block.stream_rate == 7 && !block.continuous);
    assert(block.when_full == full_queue::drop);
    const burst_options padded{tx, 1, 2.0, 3, 4, 5.0};
    assert(padded.frames.shaped && padded.stream_rate == 1 && padded.pad_s == 2);
    assert(padded.pad_before == 3 && padded.pad_after == 4 && padded.report_lifetime == 5);
    const loss lost{1, loss::reason::truncated, 2, 3};
    assert(lost.index == 1 && lost.cause == loss::reason::truncated);
    assert(lost.snr_db == 2 && lost.cfo_hz == 3);

    const impairment_settings s{1, 2, 3.0, 4.0, 5.0, 6, 7, 8.0, 9, 10, 11.0, 12, 13.0, 14};
    assert(s.sample_rate == 1 && s.signal_power == 2 && s.iq_imbalance_db == 3 && s.leak_db == 4);
    assert(s.backoff_db == 5 && s.phase_noise_hz == 6 && s.cfo_hz == 7 && s.neighbour_db == 8);
    assert(s.neighbour_offset_hz == 9 && s.neighbour_width_hz == 10 && s.tone_db == 11);
    assert(s.tone_offset_hz == 12 && s.impulses_db == 13 && s.impulse_share == 14);

    receiver_counters c{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17};
    c += receiver_counters(c);
    assert(c.clipped_samples == 20 && c.blanked_samples == 22 && c.filtered_samples == 24);
    assert(c.tone_samples == 26 && c.interference_db == 14 && c.interference_hz == 15);
    assert(c.tone_db == 16 && c.tone_hz == 17);
}

void kernels()
{
    waveform w;
    w.fec = fec_kind::ldpc_1_2;
    burst_options options;
    options.frames.shaped = true;
    burst_maker maker(w, options);
    const burst b = maker.make(payload.data(), payload.size());
    assert(maker.stream_rate() == w.sample_rate && b.sequence == 0 && !b.aligned);
    assert(b.frame_start == b.pad_before + static_cast<std::int64_t>(maker.frames().ringing()));
    assert(b.pad_after == 192 && !b.samples.empty() && b.report_error.empty());
    std::vector<cf32> samples(b.size());
    b.copy(0, b.size(), samples.data());

    receiver rx(w);
    std::vector<packet> packets = rx.receive(samples.data(), samples.size());
    for (const auto& later : {rx.collect(true), rx.flush()})
        packets.insert(packets.end(), later.begin(), later.end());
    const packet& p = packets.at(0);
    assert(p.payload == payload && p.modulation == w.modulation && p.fec == w.fec);
    assert(p.length > 0 && p.rounds >= 1 && p.leak_db < -20 && rx.take_losses().empty());
    maker.set_report(p.channel);
    maker.clear_report();
}

void blocks()
{
    const impairment_settings settings;
    const impairments::sptr faults = impairments::make(settings.validated());
    impairments::make(settings, 7)->set_settings(settings);
}

} // namespace second
} // namespace

int main()
{
    names();
    structs();
    kernels();
    packet_blocks();
    symbol_blocks();
    second::names();
    second::structs();
    second::kernels();
    second::blocks();
}
