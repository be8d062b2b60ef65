// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/listeners.h"
#include "blocks/pdu_metadata.h"
#include "blocks/same_signal.h"
#include "blocks/stream_clock.h"
#include "blocks/stream_end.h"

#include <gnuradio/sefdm/packet_rx.h>

#include <algorithm>
#include <mutex>

namespace gr::sefdm
{
namespace
{

//! A radio's packets come more often than this, so a longer silence is a pause.
constexpr int pause_ms = 2;

auto fields(const dsp::receiver_options& o)
{
    return std::tie(o.receiver, o.detector, o.max_offset, o.keep_symbols, o.iterations, o.threads,
                    o.stream_rate, o.shift_hz, o.reject_interference, o.live);
}

pmt::pmt_t describe(const heard_packet& packet)
{
    return make_dict({{keys().sequence, pmt::from_long(packet.sequence)},
                      {keys().index, pmt::from_long(packet.index)},
                      {keys().sample_rate, pmt::from_double(packet.stream_rate)},
                      {keys().snr_db, pmt::from_double(packet.snr_db)},
                      {keys().cfo_hz, pmt::from_double(packet.cfo_hz)},
                      {keys().aligned, pmt::from_bool(packet.aligned)},
                      {keys().frame_len, pmt::from_long(packet.length)},
                      {keys().modulation, pmt::mp(dsp::to_string(packet.modulation))},
                      {keys().fec, pmt::mp(dsp::to_string(packet.fec))},
                      {keys().pilot_spacing, pmt::from_long(packet.pilot_spacing)},
                      {keys().rounds, pmt::from_long(packet.rounds)},
                      {keys().leak_db, pmt::from_double(packet.leak_db)},
                      {keys().level_dbfs, pmt::from_double(packet.level_dbfs)}});
}

class packet_rx_impl : public packet_rx
{
public:
    packet_rx_impl(const dsp::waveform& w, const dsp::receiver_options& options)
        : gr::block("packet_rx", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(0, 0, 0)),
          d_waveform(w), d_options(options), d_listeners({w, options}),
          d_clock(d_listeners.newest().stream_rate)
    {
        for (const auto& port :
             {keys().pdus, keys().failed, keys().channel, keys().symbols, keys().raw_symbols})
            message_port_register_out(port);
    }

    void set(const dsp::waveform& w, const dsp::receiver_options& options) override
    {
        const std::lock_guard setting(d_setting);
        change(w, options);
    }

    void set_waveform(const dsp::waveform& w) override
    {
        const std::lock_guard setting(d_setting);
        change(w, d_options);
    }

    packet_rx_counters counters() override
    {
        const std::lock_guard lock(d_counting);
        return d_counters;
    }

    bool start() override
    {
        std::unique_lock setting(d_setting);
        // Points for plots cost time, so they are made only if something listens.
        d_plotted = is_connected(*this, keys().symbols) || is_connected(*this, keys().raw_symbols);
        change(d_waveform, d_options);
        setting.unlock();
        take_changes();
        d_listeners.keep_newest();
        d_used_to = 0;
        if (std::exchange(d_interrupted, false)) {
            count_gap();
            d_clock.set_time(d_listeners.samples(), std::nullopt);
        }
        return true;
    }

    //! GNU Radio empties its buffers before it starts again, so this is a gap or the end.
    bool stop() override
    {
        const boost::this_thread::disable_interruption in_a_destructor;
        if (d_interrupted)
            publish(d_listeners.flush());
        update_counters();
        return true;
    }

    // The scheduler ends a sink with an empty input without another call. So the newest sample,
    // though already used, is left unconsumed until the stream ends, which buys a call to flush in.
    // It also buys the call that collects frames from other threads when the input pauses.
    void forecast(int, gr_vector_int& required) override
    {
        required[0] = input_closed(*this) || d_unsettled ? 1 : held() + 1;
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        take_changes();
        const int skip = held(), end = std::min(ninput_items[0], skip + noutput_items);
        receive_tagged(static_cast<const gr_complex*>(inputs[0]), skip, end);
        const bool last = input_ends_after(*this, end);
        d_interrupted = !last;
        if (last)
            publish(d_listeners.flush());
        else if (end == skip && d_unsettled)
            settle();
        update_counters();
        d_used_to = nitems_read(0) + end;
        consume_each(last ? end : end - 1);
        return last ? WORK_DONE : 0;
    }

private:
    //! Needs d_setting. Samples wait meanwhile, since the next may already be of the new waveform.
    void change(const dsp::waveform& w, dsp::receiver_options options)
    {
        options.keep_symbols |= d_plotted;
        if (!same_signal(w.validated(), d_waveform) || fields(options) != fields(d_options))
            d_changes.emplace_back(w, options);
        if (d_changes.size() > listeners::most)
            d_changes.pop_front();
        d_waveform = w;
        d_options = options;
    }

    void take_changes()
    {
        const std::lock_guard setting(d_setting);
        for (; !d_changes.empty(); d_changes.pop_front())
            d_listeners.add(std::move(d_changes.front()));
        d_clock.set_nominal_rate(d_listeners.newest().stream_rate);
    }

    int held() { return d_used_to == nitems_read(0) + 1 ? 1 : 0; }

    //! Gives what other threads have decoded. It waits for them only if the input has paused,
    //! because more samples would let them work side by side.
    void settle()
    {
        if (input_comes_within(*this, pause_ms))
            return;
        publish(d_listeners.collect());
        d_unsettled = false;
    }

    void receive_tagged(const gr_complex* in, int from, int to)
    {
        get_tags_in_window(d_tags, 0, from, to);
        // A time is judged by the rate that held before it, so at one sample it goes first.
        const auto order = [](const tag_t& tag) {
            return std::pair(tag.offset, !pmt::eq(tag.key, keys().rx_time));
        };
        std::stable_sort(d_tags.begin(), d_tags.end(),
                         [&](const tag_t& a, const tag_t& b) { return order(a) < order(b); });
        for (const auto& tag : d_tags) {
            if (pmt::eq(tag.key, keys().rx_rate))
                d_clock.set_radio_rate(tag.value);
            if (!pmt::eq(tag.key, keys().rx_time))
                continue;
            const int at = static_cast<int>(tag.offset - nitems_read(0));
            receive(in + from, at - from);
            from = at;
            set_time(radio_time::from_pmt(tag.value));
        }
        receive(in + from, to - from);
    }

    void set_time(const std::optional<radio_time>& time)
    {
        if (d_clock.shows_gap(d_listeners.samples(), time)) {
            publish(d_listeners.flush());
            count_gap();
        }
        d_clock.set_time(d_listeners.samples(), time);
    }

    //! A radio tags the gap that a restart made, and that is still one gap.
    void count_gap()
    {
        d_gaps += std::exchange(d_gap_at, d_listeners.samples()) != d_listeners.samples();
    }

    void receive(const gr_complex* samples, int n)
    {
        publish(d_listeners.receive(samples, n));
        d_unsettled |= d_listeners.newest().options.threads > 1 && n > 0;
    }

    void publish(const std::vector<heard_packet>& packets)
    {
        publish_report(); // first, so that whoever answers a packet already has it
        for (const auto& packet : packets) {
            auto metadata = describe(packet);
            if (const auto time = d_clock.time_at(packet.index))
                metadata = pmt::dict_add(metadata, keys().rx_time, time->to_pmt());
            publish_points(keys().symbols, metadata, packet.symbols);
            publish_points(keys().raw_symbols, metadata, packet.raw_symbols);
            const auto bytes = pmt::init_u8vector(packet.payload.size(), packet.payload);
            message_port_pub(packet.crc_ok ? keys().pdus : keys().failed,
                             pmt::cons(metadata, bytes));
        }
    }

    void publish_points(const pmt::pmt_t& port, const pmt::pmt_t& metadata,
                        const std::vector<gr_complex>& points)
    {
        if (!points.empty() && is_connected(*this, port))
            message_port_pub(port, pmt::cons(metadata, pmt::init_c32vector(points.size(), points)));
    }

    void publish_report()
    {
        const std::uint64_t reports = d_listeners.counters().reports;
        const auto& report = d_listeners.newest().receiver.channel();
        if (std::exchange(d_reports, reports) == reports || !report ||
            !is_connected(*this, keys().channel))
            return;
        const auto bytes = report->serialize();
        const auto metadata = make_dict({{keys().sequence, pmt::from_long(report->sequence)}});
        message_port_pub(keys().channel,
                         pmt::cons(metadata, pmt::init_u8vector(bytes.size(), bytes)));
    }

    void update_counters()
    {
        const std::lock_guard lock(d_counting);
        d_counters = {d_listeners.counters(), d_gaps};
    }

    std::mutex d_setting; //!< guards the next four
    dsp::waveform d_waveform;
    dsp::receiver_options d_options;
    bool d_plotted = false;
    std::deque<listener> d_changes;

    // Used by the block's own thread alone.
    listeners d_listeners;
    std::uint64_t d_used_to = 0; //!< the samples received, as the input buffer counts them
    stream_clock d_clock;
    bool d_unsettled = false;   //!< whether other threads may hold frames
    bool d_interrupted = false; //!< whether a stop now would come before the stream's end
    std::uint64_t d_reports = 0, d_gaps = 0;
    std::int64_t d_gap_at = -1;
    std::vector<tag_t> d_tags;

    std::mutex d_counting; //!< guards the next
    packet_rx_counters d_counters;
};

} // namespace

packet_rx::sptr packet_rx::make(const dsp::waveform& w, const dsp::receiver_options& options)
{
    return gnuradio::make_block_sptr<packet_rx_impl>(w, options);
}

} // namespace gr::sefdm
