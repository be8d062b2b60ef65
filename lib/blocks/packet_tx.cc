// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_schedule.h"
#include "blocks/payload_queue.h"
#include "blocks/pdu_metadata.h"
#include "dsp/common/names.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/sefdm/dsp/burst_maker.h>
#include <gnuradio/sefdm/packet_tx.h>

#include <mutex>

namespace gr::sefdm
{
namespace
{

//! Zeros that end a continuous stream, to push its last burst out of the sink. They fill the
//! largest usual buffer, a HackRF's.
constexpr std::int64_t closing_zeros = 1 << 17;

packet_tx_options validated(packet_tx_options options)
{
    dsp::require_range("burst_interval", options.burst_interval, 0.0, 1e6);
    dsp::require_range<std::size_t>("max_queued", options.max_queued, 1, std::size_t{1} << 40);
    if (options.length_tag.empty())
        dsp::refuse("length_tag is empty; it must be a name, such as packet_len");
    return options;
}

class packet_tx_impl : public packet_tx
{
public:
    packet_tx_impl(const dsp::waveform& w, const packet_tx_options& options)
        : gr::sync_block("packet_tx", io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_options(validated(options)), d_length_tag(pmt::mp(options.length_tag)),
          d_queue(options.max_queued), d_maker(make_maker(w))
    {
        if (options.start_time)
            packet_tx_impl::set_start_time(*options.start_time);
        message_port_register_in(keys().pdus);
        message_port_register_in(keys().channel);
        message_port_register_out(keys().sent);
        set_msg_handler(keys().pdus, [this](const pmt::pmt_t& pdu) { enqueue(pdu, false); });
        set_msg_handler(keys().channel, [this](const pmt::pmt_t& pdu) { take_report(pdu); });
    }

    //! Runs in the sender's thread, which is the only place where a sender can be held back.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (!pmt::eq(port, keys().pdus))
            return gr::sync_block::post(port, message);
        enqueue(message, true);
        if (const auto running = detail())
            running->d_tpb.notify_msg();
    }

    void send(const std::uint8_t* payload, std::size_t size) override
    {
        dsp::require_range<std::size_t>("the payload's length", size, 1, max_payload_bytes);
        post(keys().pdus, pmt::cons(pmt::make_dict(), pmt::init_u8vector(size, payload)));
    }

    // The scheduler ends a source that was told this at the first call that produces nothing.
    void finish() override { _post(d_system_port, pmt::cons(d_pmt_done, pmt::from_long(1))); }

    void set_waveform(const dsp::waveform& w) override
    {
        auto next = make_maker(w);
        const std::lock_guard lock(d_mutex);
        d_next_maker = std::move(next);
    }

    void set_start_time(double seconds) override
    {
        dsp::require_range("start_time", seconds, 0.0, max_radio_time_s);
        const std::lock_guard lock(d_mutex);
        d_schedule.emplace(radio_time{} + seconds, d_options.burst_interval);
    }

    std::size_t queued() override { return d_queue.size() + nmsgs(keys().pdus); }

    packet_tx_counters counters() override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_schedule && d_counters.sent == 0)
            d_schedule->rebase();
        return true;
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        std::int64_t made = 0;
        while (made < room &&
               (d_position < d_burst.size() || begin_burst(nitems_written(0) + made))) {
            const std::int64_t count = std::min(room - made, d_burst.size() - d_position);
            d_burst.copy(d_position, count, out + made);
            d_position += count;
            made += count;
        }
        if (d_options.continuous && made == 0)
            made = fill_pause(out, room);
        d_queue.note_progress();
        // With nothing made, the scheduler sleeps until a message comes.
        return made == 0 && output_closed() ? WORK_DONE : static_cast<int>(made);
    }

private:
    std::unique_ptr<dsp::burst_maker> make_maker(const dsp::waveform& w) const
    {
        dsp::burst_options options;
        options.frames.alignment = d_options.alignment;
        options.frames.shaped = d_options.shaped;
        options.stream_rate = d_options.stream_rate;
        options.pad_before = d_options.pad_before;
        options.pad_after = d_options.pad_after;
        options.report_lifetime = d_options.report_lifetime;
        return std::make_unique<dsp::burst_maker>(w, options);
    }

    bool output_closed() const
    {
        const auto buffer = detail()->output(0);
        const gr::thread::scoped_lock guard(*buffer->mutex());
        return buffer->done();
    }

    std::int64_t fill_pause(gr_complex* out, std::int64_t room)
    {
        const std::int64_t count = finished() ? std::min(room, d_zeros_owed) : room;
        std::fill_n(out, count, gr_complex{});
        d_zeros_owed -= std::min(count, d_zeros_owed);
        return count;
    }

    //! Logs the first ten of a kind, and then ever fewer.
    void complain(std::uint64_t packet_tx_counters::*counter, const std::string& text)
    {
        std::unique_lock lock(d_mutex);
        const std::uint64_t count = ++(d_counters.*counter);
        lock.unlock();
        if (count <= 10 || (count & (count - 1)) == 0)
            d_logger->warn("{:s} ({:d} so far)", text, count);
    }

    void enqueue(const pmt::pmt_t& message, bool may_wait)
    {
        payload_message payload;
        try {
            payload = parse_payload_message(message);
        } catch (const std::invalid_argument& error) {
            return complain(&packet_tx_counters::rejected, std::string("ignored ") + error.what());
        }
        if (d_options.when_full == full_queue::drop) {
            for (std::size_t dropped = d_queue.push_over_oldest(payload); dropped > 0; dropped--)
                complain(&packet_tx_counters::dropped,
                         "dropped the oldest payload because the queue is full");
        } else if (!d_queue.push(payload, may_wait)) {
            complain(
                &packet_tx_counters::dropped,
                "dropped a PDU because the queue is full; send more slowly, or raise max_queued");
        }
    }

    void take_report(const pmt::pmt_t& message)
    {
        take_next_maker();
        try {
            const auto bytes = pdu_bytes(message);
            if (!bytes)
                dsp::refuse("it is not a PDU of bytes");
            std::size_t size = 0;
            const std::uint8_t* data = pmt::u8vector_elements(*bytes, size);
            d_maker->set_report(dsp::channel_report::parse(data, size));
            const std::lock_guard lock(d_mutex);
            d_counters.reports++;
        } catch (const std::invalid_argument& error) {
            d_maker->clear_report();
            complain_of_report(error.what());
        }
    }

    void complain_of_report(const std::string& reason)
    {
        complain(&packet_tx_counters::bad_reports, "ignored a channel report: " + reason);
    }

    //! A burst that has begun holds its own samples, so this is safe at any time.
    void take_next_maker()
    {
        const std::lock_guard lock(d_mutex);
        if (d_next_maker) {
            d_next_maker->frames().set_sequence(d_maker->frames().sequence());
            d_maker = std::move(d_next_maker);
        }
    }

    //! Returns false if no payload is waiting.
    bool begin_burst(std::uint64_t offset)
    {
        while (const auto payload = d_queue.pop()) {
            take_next_maker();
            while (const auto message = delete_head_nowait(keys().channel))
                take_report(message);
            if (payload->sequence)
                d_maker->frames().set_sequence(*payload->sequence);
            try {
                std::size_t size = 0;
                const std::uint8_t* bytes = pmt::u8vector_elements(payload->bytes, size);
                d_burst = d_maker->make(bytes, size);
            } catch (const std::invalid_argument& error) {
                complain(&packet_tx_counters::rejected,
                         std::string("ignored a payload: ") + error.what());
                continue;
            }
            if (!d_burst.report_error.empty())
                complain_of_report(d_burst.report_error);
            d_position = 0;
            d_zeros_owed = closing_zeros;
            announce_burst(offset, *payload);
            return true;
        }
        d_was_idle = true;
        return false;
    }

    void announce_burst(std::uint64_t offset, const payload_message& payload)
    {
        add_item_tag(0, offset, d_length_tag, pmt::from_long(d_burst.size()));
        const auto time = schedule_burst(payload.tx_time);
        if (time)
            add_item_tag(0, offset, keys().tx_time, time->to_pmt());
        else if (d_was_timed && !std::exchange(d_warned_of_mixing, true))
            d_logger->warn("a PDU without tx_time follows one with it, and a USRP would send it at "
                           "a stale time; time every PDU or none, or set start_time");
        d_was_timed = time.has_value();

        if (is_connected(*this, keys().sent)) {
            const auto metadata =
                make_dict({{keys().sequence, pmt::from_long(d_burst.sequence)},
                           {keys().index, pmt::from_uint64(offset + d_burst.frame_start)},
                           {keys().frame_len, pmt::from_long(std::int64_t(d_burst.samples.size()))},
                           {keys().sample_rate, pmt::from_double(d_maker->stream_rate())},
                           {keys().aligned, pmt::from_bool(d_burst.aligned)}});
            message_port_pub(keys().sent, pmt::cons(metadata, payload.bytes));
        }
        const std::lock_guard lock(d_mutex);
        d_counters.sent++;
        d_counters.aligned += d_burst.aligned;
        d_counters.samples += d_burst.size();
    }

    //! The time that the payload asked for, or else the schedule's, if there is one.
    std::optional<radio_time> schedule_burst(const std::optional<radio_time>& asked)
    {
        const std::lock_guard lock(d_mutex);
        const bool after_pause = std::exchange(d_was_idle, false);
        if (!d_schedule)
            return asked;
        const radio_time time = asked.value_or(d_schedule->next(after_pause));
        d_schedule->book(time, static_cast<double>(d_burst.size()) / d_maker->stream_rate());
        return time;
    }

    const packet_tx_options d_options;
    const pmt::pmt_t d_length_tag;
    payload_queue d_queue;

    // Used by the block's own thread alone.
    std::unique_ptr<dsp::burst_maker> d_maker;
    dsp::burst d_burst;
    std::int64_t d_position = 0;   //!< in d_burst
    std::int64_t d_zeros_owed = 0; //!< before a continuous stream may end
    bool d_was_idle = false, d_was_timed = false, d_warned_of_mixing = false;

    std::mutex d_mutex; //!< guards what follows
    std::unique_ptr<dsp::burst_maker> d_next_maker;
    std::optional<burst_schedule> d_schedule;
    packet_tx_counters d_counters;
};

} // namespace

packet_tx::sptr packet_tx::make(const dsp::waveform& w, const packet_tx_options& options)
{
    return gnuradio::make_block_sptr<packet_tx_impl>(w, options);
}

} // namespace gr::sefdm
