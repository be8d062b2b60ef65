// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pdu_metadata.h"
#include "blocks/stream_clock.h"
#include "blocks/stream_end.h"

#include <gnuradio/sefdm/packet_rx.h>

#include <algorithm>
#include <mutex>

namespace gr::sefdm
{
namespace
{

//! For how many samples after a change of waveform the old one is still listened for.
constexpr std::int64_t handover_len = 1 << 22;
//! A radio's packets come more often than this, so a longer silence is a pause.
constexpr int pause_ms = 2;

//! A receiver for one waveform, which joined the stream at `first`.
struct listener {
    dsp::waveform w;
    dsp::receiver receiver;
    double stream_rate;
    std::int64_t first = 0;
    std::uint64_t reports = 0; //!< the receiver's count when one was last published
};

class packet_rx_impl : public packet_rx
{
public:
    packet_rx_impl(const dsp::waveform& w, const dsp::receiver_options& options)
        : gr::block("packet_rx", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(0, 0, 0)),
          d_threaded(options.threads > 1), d_options(options), d_waveform(w),
          d_current(make_listener(w, options)), d_clock(d_current->stream_rate)
    {
        for (const auto& port : {keys().pdus, keys().failed, keys().channel, keys().symbols})
            message_port_register_out(port);
    }

    void set_waveform(const dsp::waveform& w) override
    {
        const std::lock_guard setting(d_setting);
        auto next = make_listener(w, d_options);
        d_waveform = w;
        const std::lock_guard lock(d_mutex);
        d_next = std::move(next);
    }

    packet_rx_counters counters() override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    //! Points for plots cost time, so they are made only if something listens.
    bool start() override
    {
        std::unique_lock setting(d_setting);
        if (!d_options.keep_symbols && is_connected(*this, keys().symbols)) {
            d_options.keep_symbols = true;
            const dsp::waveform w = d_waveform;
            setting.unlock();
            set_waveform(w);
        }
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
        take_next_listener();
        const int skip = held(), end = std::min(ninput_items[0], skip + noutput_items);
        receive_tagged(static_cast<const gr_complex*>(inputs[0]), skip, end);
        const bool last = input_ends_after(*this, end);
        if (last)
            flush();
        else if (end == skip && d_unsettled)
            settle();
        update_counters();
        d_used_to = nitems_read(0) + end;
        consume_each(last ? end : end - 1);
        return last ? WORK_DONE : 0;
    }

private:
    static std::unique_ptr<listener> make_listener(const dsp::waveform& w,
                                                   const dsp::receiver_options& options)
    {
        const double rate = options.stream_rate == 0 ? w.sample_rate : options.stream_rate;
        return std::make_unique<listener>(listener{w, dsp::receiver(w.validated(), options), rate});
    }

    int held() { return d_used_to == nitems_read(0) + 1 ? 1 : 0; }

    void take_next_listener()
    {
        std::unique_lock lock(d_mutex);
        if (!d_next)
            return;
        auto next = std::move(d_next);
        lock.unlock();
        publish_current(d_current->receiver.collect(true));
        d_earlier += d_current->receiver.counters();
        if (d_index > 0)
            d_previous = std::move(d_current);
        d_current = std::move(next);
        d_current->first = d_index;
        d_clock.set_nominal_rate(d_current->stream_rate);
    }

    //! Gives what other threads have decoded. It waits for them only if the input has paused,
    //! because more samples would let them work side by side.
    void settle()
    {
        if (input_comes_within(*this, pause_ms))
            return;
        publish_current(d_current->receiver.collect(true));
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
        if (d_clock.shows_gap(d_index, time)) {
            flush();
            d_earlier.gaps++;
        }
        d_clock.set_time(d_index, time);
    }

    void receive(const gr_complex* samples, int n)
    {
        if (d_previous) {
            // Its frames are the older ones, so none may still be with another thread.
            publish_late(d_previous->receiver.receive(samples, n));
            publish_late(d_previous->receiver.collect(true));
        }
        publish_current(d_current->receiver.receive(samples, n));
        d_index += n;
        d_unsettled |= d_threaded && n > 0;
        if (d_previous && d_index - d_current->first > handover_len)
            d_previous.reset();
    }

    void flush()
    {
        if (d_previous)
            publish_late(d_previous->receiver.flush());
        publish_current(d_current->receiver.flush());
    }

    //! Good frames of the previous waveform.
    void publish_late(const std::vector<dsp::packet>& packets)
    {
        for (const auto& packet : packets) {
            if (packet.crc_ok && publish(*d_previous, packet)) {
                d_earlier.detections++;
                d_earlier.delivered++;
            }
        }
    }

    void publish_current(const std::vector<dsp::packet>& packets)
    {
        // The report goes first, so that whoever answers a packet already has it.
        const auto& receiver = d_current->receiver;
        const std::uint64_t reports = receiver.counters().reports;
        if (std::exchange(d_current->reports, reports) != reports && receiver.channel() &&
            is_connected(*this, keys().channel)) {
            const auto bytes = receiver.channel()->serialize();
            const auto sequence = pmt::from_long(receiver.channel()->sequence);
            message_port_pub(keys().channel, pmt::cons(make_dict({{keys().sequence, sequence}}),
                                                       pmt::init_u8vector(bytes.size(), bytes)));
        }
        for (const auto& packet : packets) {
            if (!publish(*d_current, packet) && packet.crc_ok) {
                d_earlier.detections--; // both listeners counted it
                d_earlier.delivered--;
            }
            if (packet.crc_ok)
                d_previous.reset();
        }
    }

    //! Returns false for a frame that the other listener has already delivered.
    bool publish(const listener& source, const dsp::packet& packet)
    {
        const std::int64_t index = source.first + packet.index;
        const double symbol_len = source.w.symbol_len * source.stream_rate / source.w.sample_rate;
        if (index < d_last_index + std::llround(symbol_len))
            return false;
        if (packet.crc_ok)
            d_last_index = index;
        auto metadata = make_dict({{keys().sequence, pmt::from_long(packet.sequence)},
                                   {keys().index, pmt::from_long(index)},
                                   {keys().sample_rate, pmt::from_double(source.stream_rate)},
                                   {keys().snr_db, pmt::from_double(packet.snr_db)},
                                   {keys().cfo_hz, pmt::from_double(packet.cfo_hz)},
                                   {keys().aligned, pmt::from_bool(packet.aligned)},
                                   {keys().frame_len, pmt::from_long(packet.length)},
                                   {keys().modulation, pmt::mp(dsp::to_string(packet.modulation))},
                                   {keys().fec, pmt::mp(dsp::to_string(packet.fec))},
                                   {keys().rounds, pmt::from_long(packet.rounds)},
                                   {keys().leak_db, pmt::from_double(packet.leak_db)}});
        if (const auto time = d_clock.time_at(index))
            metadata = pmt::dict_add(metadata, keys().rx_time, time->to_pmt());
        const auto& [bytes, points] = std::tie(packet.payload, packet.symbols);
        if (!points.empty())
            message_port_pub(keys().symbols,
                             pmt::cons(metadata, pmt::init_c32vector(points.size(), points)));
        message_port_pub(packet.crc_ok ? keys().pdus : keys().failed,
                         pmt::cons(metadata, pmt::init_u8vector(bytes.size(), bytes)));
        return true;
    }

    void update_counters()
    {
        const std::lock_guard lock(d_mutex);
        d_counters = d_earlier;
        d_counters += d_current->receiver.counters();
    }

    const bool d_threaded;

    std::mutex d_setting; //!< guards the next two
    dsp::receiver_options d_options;
    dsp::waveform d_waveform;

    // Used by the block's own thread alone.
    std::unique_ptr<listener> d_current, d_previous;
    std::int64_t d_index = 0;    //!< samples received
    std::uint64_t d_used_to = 0; //!< the same, as the input buffer counts them
    std::int64_t d_last_index = std::numeric_limits<std::int64_t>::min();
    stream_clock d_clock;
    bool d_unsettled = false;     //!< whether other threads may hold frames
    packet_rx_counters d_earlier; //!< what the current listener has not counted
    std::vector<tag_t> d_tags;

    std::mutex d_mutex; //!< guards the next two
    std::unique_ptr<listener> d_next;
    packet_rx_counters d_counters;
};

} // namespace

packet_rx::sptr packet_rx::make(const dsp::waveform& w, const dsp::receiver_options& options)
{
    return gnuradio::make_block_sptr<packet_rx_impl>(w, options);
}

} // namespace gr::sefdm
