// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_schedule.h"
#include "blocks/payload_queue.h"
#include "blocks/pdu_metadata.h"
#include "blocks/senders.h"
#include "blocks/tx_settings.h"
#include "blocks/unread_bursts.h"
#include "dsp/common/names.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/sefdm/packet_tx.h>

#include <atomic>
#include <mutex>

namespace gr::sefdm
{
namespace
{

//! Zeros that end a continuous stream, to push its last burst out of the sink. They fill the
//! largest usual buffer, a HackRF's.
constexpr std::int64_t closing_zeros = 1 << 17;

class packet_tx_impl : public packet_tx
{
public:
    packet_tx_impl(const dsp::waveform& w, const packet_tx_options& options)
        : gr::sync_block("packet_tx", io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex)))
    {
        packet_tx_impl::set(w, options);
        message_port_register_in(keys().pdus);
        message_port_register_in(keys().channel);
        message_port_register_out(keys().sent);
        set_msg_handler(keys().pdus, [this](const pmt::pmt_t& pdu) { enqueue(pdu, handled); });
        set_msg_handler(keys().channel, [this](const pmt::pmt_t& pdu) { take_report(pdu); });
    }

    //! Runs in the sender's thread, which is the only place where a sender can be held back, or
    //! told from another.
    void post(pmt::pmt_t port, pmt::pmt_t message) override
    {
        if (pmt::eq(port, keys().pdus)) {
            d_senders.note_message();
            enqueue(message, posted);
            d_senders.note_message(); // it may have waited long
        } else if (pmt::eq(port, d_system_port) && pmt::is_pair(message) &&
                   pmt::eq(pmt::car(message), d_pmt_done)) {
            d_senders.note_end();
        } else {
            gr::sync_block::post(port, message);
        }
        wake();
    }

    void send(const std::uint8_t* payload, std::size_t size) override
    {
        dsp::require_range<std::size_t>("the payload's length", size, 1, max_payload_bytes);
        enqueue(pmt::cons(pmt::make_dict(), pmt::init_u8vector(size, payload)), called);
        wake();
    }

    void finish() override
    {
        d_finishing = true;
        wake();
    }

    void set(const dsp::waveform& w, const packet_tx_options& options) override
    {
        const std::lock_guard setting(d_setting);
        const auto old = latest();
        auto next = std::make_shared<const tx_settings>(w, options, old.get());
        d_queue.set_limit(options.max_queued, options.when_full);
        std::unique_lock lock(d_mutex);
        if (!old || options.start_time != old->options.start_time) {
            d_schedule.reset();
            if (options.start_time)
                d_schedule.emplace(radio_time{} + *options.start_time);
        }
        d_latest = std::move(next);
        lock.unlock();
        wake();
    }

    void set_waveform(const dsp::waveform& w) override
    {
        const std::lock_guard setting(d_setting);
        set(w, latest()->options);
    }

    void set_start_time(double seconds) override
    {
        dsp::require_range("start_time", seconds, 0.0, max_radio_time_s);
        const std::lock_guard lock(d_mutex);
        d_schedule.emplace(radio_time{} + seconds);
    }

    std::size_t queued() override { return d_queue.size() + nmsgs(keys().pdus); }

    packet_tx_counters counters() override
    {
        const std::lock_guard lock(d_mutex);
        return d_counters;
    }

    //! The one call after the last run's threads have ended, and before its buffers are emptied.
    bool check_topology(int, int) override
    {
        if (const auto last_run = detail())
            d_unread.forget_read(*last_run->output(0));
        return true;
    }

    bool start() override
    {
        d_position = d_burst.size();
        d_unread.restart();
        if (d_finished_run.lock() == detail()) // unlock() goes on with a run, and start() does not
            d_finishing = true;
        d_senders.clear();
        d_queue.set_closed(false);
        const std::lock_guard lock(d_mutex);
        d_running = detail();
        d_was_idle = d_counters.sent > 0;
        if (d_schedule && d_counters.sent == 0)
            d_schedule->rebase();
        return true;
    }

    bool stop() override
    {
        d_unread.forget_read(*detail()->output(0));
        if (detail()->done()) {
            d_queue.set_closed(true);
            if (const std::size_t left = queued())
                d_logger->warn("the stream has ended with {:d} payloads still queued", left);
        }
        const std::lock_guard lock(d_mutex);
        d_running.reset();
        return true;
    }

    int work(int room, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        // Asked first, so that whatever was sent before the end is found below.
        const bool ending = d_finishing || finished() || d_senders.all_ended();
        while (const auto message = ending ? delete_head_nowait(keys().pdus) : nullptr)
            enqueue(message, handled);
        d_unread.forget_read(*detail()->output(0));

        auto* out = static_cast<gr_complex*>(outputs[0]);
        std::int64_t made = 0;
        while (made < room &&
               (d_position < d_burst.size() || begin_burst(nitems_written(0) + made))) {
            const std::int64_t count = std::min(room - made, d_burst.size() - d_position);
            d_burst.copy(d_position, count, out + made);
            d_position += count;
            made += count;
        }
        if (made == 0 && latest()->options.continuous)
            made = fill_pause(out, ending ? std::min<std::int64_t>(room, d_zeros_owed) : room);
        d_queue.note_progress();
        // With nothing made, the scheduler sleeps until a message comes.
        if (made > 0 || !(output_closed() || (ending && d_queue.close_if_empty())))
            return static_cast<int>(made);
        if (d_finishing.exchange(false))
            d_finished_run = detail();
        return WORK_DONE;
    }

private:
    static constexpr payload_queue::manner posted{true, false}, called{true, true},
        handled{false, true};

    std::shared_ptr<const tx_settings> latest()
    {
        const std::lock_guard lock(d_mutex);
        return d_latest;
    }

    void wake()
    {
        const std::lock_guard lock(d_mutex);
        if (d_running)
            d_running->d_tpb.notify_msg();
    }

    bool output_closed() const
    {
        const auto buffer = detail()->output(0);
        const gr::thread::scoped_lock guard(*buffer->mutex());
        return buffer->done();
    }

    std::int64_t fill_pause(gr_complex* out, std::int64_t count)
    {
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

    void enqueue(const pmt::pmt_t& message, payload_queue::manner how)
    {
        payload_queue::receipt receipt;
        try {
            receipt = d_queue.push(parse_payload_message(message), how);
        } catch (const std::invalid_argument& error) {
            complain(&packet_tx_counters::rejected, std::string("ignored ") + error.what());
        }
        const auto dropped = &packet_tx_counters::dropped;
        for (; receipt.displaced > 0; receipt.displaced--)
            complain(dropped, "dropped the oldest payload because the queue is full");
        if (receipt.fate == payload_queue::receipt::full)
            complain(dropped, "dropped a PDU because the queue is full; send more slowly, or "
                              "raise max_queued");
        if (receipt.fate == payload_queue::receipt::closed)
            complain(dropped, "dropped a PDU that came after the stream had ended");
    }

    void take_report(const pmt::pmt_t& message)
    {
        take_settings();
        try {
            const auto bytes = pdu_bytes(message);
            if (!bytes)
                dsp::refuse("it is not a PDU of bytes");
            std::size_t size = 0;
            const std::uint8_t* data = pmt::u8vector_elements(*bytes, size);
            d_settings->maker->set_report(dsp::channel_report::parse(data, size));
            const std::lock_guard lock(d_mutex);
            d_counters.reports++;
        } catch (const std::invalid_argument& error) {
            d_settings->maker->clear_report();
            complain_of_report(error.what());
        }
    }

    void complain_of_report(const std::string& reason)
    {
        complain(&packet_tx_counters::bad_reports, "ignored a channel report: " + reason);
    }

    //! A burst that has begun holds its own samples, so this is safe at any time.
    void take_settings()
    {
        if (const auto old = std::exchange(d_settings, latest()))
            d_settings->maker->frames().set_sequence(old->maker->frames().sequence());
    }

    //! Returns false if no payload is waiting.
    bool begin_burst(std::uint64_t offset)
    {
        for (;;) {
            auto payload = d_unread.pop_owed();
            const bool again = payload.has_value();
            if (!again)
                payload = d_queue.pop();
            if (!payload) {
                d_was_idle = true;
                return false;
            }
            if (make_burst(*payload)) {
                payload->sequence = d_burst.sequence;
                d_unread.add(*payload, offset + d_settings->decodable_after(d_burst));
                tag_burst(offset, payload->tx_time);
                count_burst(offset, *payload, again);
                return true;
            }
        }
    }

    bool make_burst(const payload_message& payload)
    {
        while (const auto message = delete_head_nowait(keys().channel))
            take_report(message);
        take_settings();
        try {
            d_burst = d_settings->make(payload);
        } catch (const std::invalid_argument& error) {
            complain(&packet_tx_counters::rejected,
                     std::string("ignored a payload: ") + error.what());
            return false;
        }
        if (!d_burst.report_error.empty())
            complain_of_report(d_burst.report_error);
        d_position = 0;
        d_zeros_owed = closing_zeros;
        return true;
    }

    void tag_burst(std::uint64_t offset, const std::optional<radio_time>& asked)
    {
        add_item_tag(0, offset, d_settings->length_tag, pmt::from_long(d_burst.size()));
        const auto time = schedule_burst(asked);
        if (time)
            add_item_tag(0, offset, keys().tx_time, time->to_pmt());
        else if (d_was_timed && !std::exchange(d_warned_of_mixing, true))
            d_logger->warn("a PDU without tx_time follows one with it, and a USRP would send it at "
                           "a stale time; time every PDU or none, or set start_time");
        d_was_timed = time.has_value();
    }

    //! The time that the payload asked for, or else the schedule's, if there is one.
    std::optional<radio_time> schedule_burst(const std::optional<radio_time>& asked)
    {
        const std::lock_guard lock(d_mutex);
        const bool after_pause = std::exchange(d_was_idle, false);
        if (!d_schedule)
            return asked;
        const radio_time time = asked.value_or(d_schedule->next(after_pause));
        const double length_s = double(d_burst.size()) / d_settings->maker->stream_rate();
        d_schedule->book(time, std::max(length_s, d_settings->options.burst_interval));
        return time;
    }

    void count_burst(std::uint64_t offset, const payload_message& payload, bool again)
    {
        if (!again && is_connected(*this, keys().sent)) {
            const auto metadata =
                make_dict({{keys().sequence, pmt::from_long(d_burst.sequence)},
                           {keys().index, pmt::from_uint64(offset + d_burst.frame_start)},
                           {keys().frame_len, pmt::from_long(std::int64_t(d_burst.samples.size()))},
                           {keys().sample_rate, pmt::from_double(d_settings->maker->stream_rate())},
                           {keys().aligned, pmt::from_bool(d_burst.aligned)}});
            message_port_pub(keys().sent, pmt::cons(metadata, payload.bytes));
        }
        const std::lock_guard lock(d_mutex);
        (again ? d_counters.resent : d_counters.sent)++;
        d_counters.aligned += d_burst.aligned && !again;
        d_counters.samples += d_burst.size();
    }

    payload_queue d_queue;
    senders d_senders;
    std::atomic<bool> d_finishing = false;

    // Used by the block's own thread alone.
    std::shared_ptr<const tx_settings> d_settings;
    dsp::burst d_burst;
    unread_bursts d_unread;
    std::weak_ptr<block_detail> d_finished_run;
    std::int64_t d_position = 0;   //!< in d_burst
    std::int64_t d_zeros_owed = 0; //!< before a continuous stream may end
    bool d_was_idle = false, d_was_timed = false, d_warned_of_mixing = false;

    std::recursive_mutex d_setting; //!< held while new settings are made from d_latest
    std::mutex d_mutex;             //!< guards what follows
    std::shared_ptr<const tx_settings> d_latest;
    std::optional<burst_schedule> d_schedule;
    packet_tx_counters d_counters;
    block_detail_sptr d_running;
};

} // namespace

packet_tx::sptr packet_tx::make(const dsp::waveform& w, const packet_tx_options& options)
{
    return gnuradio::make_block_sptr<packet_tx_impl>(w, options);
}

} // namespace gr::sefdm
