// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pdu_metadata.h"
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

void add(dsp::receiver_counters& total, const dsp::receiver_counters& part)
{
    using c = dsp::receiver_counters;
    for (const auto field :
         {&c::detections, &c::delivered, &c::header_errors, &c::unsupported, &c::truncated,
          &c::crc_errors, &c::samples, &c::bad_samples, &c::reports})
        total.*field += part.*field;
}

//! A receiver for one waveform, which joined the stream at `first`.
struct listener {
    dsp::waveform w;
    dsp::receiver receiver;
    std::int64_t first = 0;
    std::uint64_t reports = 0; //!< the receiver's count when one was last published
};

//! The radio's clock, from the last `rx_time` tag.
struct time_reference {
    radio_time time;
    std::int64_t index;
};

class packet_rx_impl : public packet_rx
{
public:
    packet_rx_impl(const dsp::waveform& w, const dsp::receiver_options& options)
        : gr::block("packet_rx", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(0, 0, 0)),
          d_options(options), d_waveform(w), d_current(make_listener(w, options))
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
    void forecast(int, gr_vector_int& required) override
    {
        required[0] = input_closed(*this) ? 1 : held() + 1;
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
        update_counters();
        d_used_to = nitems_read(0) + end;
        consume_each(last ? end : end - 1);
        return last ? WORK_DONE : 0;
    }

private:
    static std::unique_ptr<listener> make_listener(const dsp::waveform& w,
                                                   const dsp::receiver_options& options)
    {
        return std::make_unique<listener>(listener{w, dsp::receiver(w.validated(), options)});
    }

    int held() { return d_used_to == nitems_read(0) + 1 ? 1 : 0; }

    void take_next_listener()
    {
        std::unique_lock lock(d_mutex);
        if (!d_next)
            return;
        auto next = std::move(d_next);
        lock.unlock();
        add(d_earlier, d_current->receiver.counters());
        if (d_index > 0)
            d_previous = std::move(d_current);
        d_current = std::move(next);
        d_current->first = d_index;
    }

    void receive_tagged(const gr_complex* in, int from, int to)
    {
        get_tags_in_window(d_tags, 0, from, to, keys().rx_time);
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
        for (const auto& tag : d_tags) {
            const int at = static_cast<int>(tag.offset - nitems_read(0));
            receive(in + from, at - from);
            from = at;
            set_time(tag);
        }
        receive(in + from, to - from);
    }

    //! UHD also sends the time after a retune, when no sample was lost.
    void set_time(const tag_t& tag)
    {
        const auto time = radio_time::from_pmt(tag.value);
        const bool continuous =
            time && d_reference && std::abs(*time - time_at(d_index)) * sample_rate() < 0.5;
        if (d_index > 0 && !continuous) {
            flush();
            d_earlier.gaps++;
        }
        d_reference = time ? std::optional(time_reference{*time, d_index}) : std::nullopt;
    }

    double sample_rate() const { return d_current->w.sample_rate; }

    radio_time time_at(std::int64_t index) const
    {
        return d_reference->time + static_cast<double>(index - d_reference->index) / sample_rate();
    }

    void receive(const gr_complex* samples, int n)
    {
        if (d_previous)
            publish_late(d_previous->receiver.receive(samples, n));
        publish_current(d_current->receiver.receive(samples, n));
        d_index += n;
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
        if (index < d_last_index + source.w.symbol_len)
            return false;
        if (packet.crc_ok)
            d_last_index = index;
        auto metadata = make_dict({{keys().sequence, pmt::from_long(packet.sequence)},
                                   {keys().index, pmt::from_long(index)},
                                   {keys().sample_rate, pmt::from_double(source.w.sample_rate)},
                                   {keys().snr_db, pmt::from_double(packet.snr_db)},
                                   {keys().cfo_hz, pmt::from_double(packet.cfo_hz)},
                                   {keys().aligned, pmt::from_bool(packet.aligned)}});
        if (d_reference)
            metadata = pmt::dict_add(metadata, keys().rx_time, time_at(index).to_pmt());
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
        add(d_counters, d_current->receiver.counters());
    }

    std::mutex d_setting; //!< guards the next two
    dsp::receiver_options d_options;
    dsp::waveform d_waveform;

    // Used by the block's own thread alone.
    std::unique_ptr<listener> d_current, d_previous;
    std::int64_t d_index = 0;    //!< samples received
    std::uint64_t d_used_to = 0; //!< the same, as the input buffer counts them
    std::int64_t d_last_index = std::numeric_limits<std::int64_t>::min();
    std::optional<time_reference> d_reference;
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
