// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/payload_queue.h"
#include "blocks/pdu_metadata.h"
#include "dsp/common/names.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/sefdm/dsp/transmitter.h>
#include <gnuradio/sefdm/packet_tx.h>

#include <chrono>
#include <mutex>

namespace gr::sefdm
{
namespace
{

using wall_clock = std::chrono::steady_clock;

constexpr double default_pad_s = 100e-6;
constexpr int max_pad = 1 << 24;
constexpr std::size_t max_payload = 4096;
constexpr double max_time_s = 1e12;

double seconds_since(wall_clock::time_point then)
{
    return std::chrono::duration<double>(wall_clock::now() - then).count();
}

const packet_tx_options& validated(const packet_tx_options& options)
{
    dsp::require_range("pad_before", options.pad_before.value_or(0), 0, max_pad);
    dsp::require_range("pad_after", options.pad_after.value_or(0), 0, max_pad);
    dsp::require_range("burst_interval", options.burst_interval, 0.0, 1e6);
    dsp::require_range<std::size_t>("max_queued", options.max_queued, 1, std::size_t{1} << 40);
    if (!(options.report_lifetime > 0))
        dsp::refuse("report_lifetime is ", options.report_lifetime, "; it must be positive");
    if (options.length_tag.empty())
        dsp::refuse("length_tag is empty; it must be a name, such as packet_len");
    return options;
}

//! The frame number that a PDU's metadata asks for.
std::optional<std::uint16_t> requested_sequence(const pmt::pmt_t& metadata)
{
    try {
        const auto value = pmt::dict_ref(metadata, keys().sequence, pmt::PMT_NIL);
        if (pmt::is_null(value))
            return std::nullopt;
        return pmt::to_uint64(value);
    } catch (const std::logic_error&) {
        return std::nullopt;
    }
}

class packet_tx_impl : public packet_tx
{
public:
    packet_tx_impl(const dsp::waveform& w, const packet_tx_options& options)
        : gr::sync_block("packet_tx", io_signature::make(0, 0, 0),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_options(validated(options)), d_length_tag(pmt::mp(options.length_tag)),
          d_queue(options.max_queued), d_sender(make_sender(w))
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
        dsp::require_range<std::size_t>("the payload's length", size, 1, max_payload);
        post(keys().pdus, pmt::cons(pmt::make_dict(), pmt::init_u8vector(size, payload)));
    }

    // The scheduler ends a source that was told this at the first call that produces nothing.
    void finish() override { _post(d_system_port, pmt::cons(d_pmt_done, pmt::from_long(1))); }

    void set_waveform(const dsp::waveform& w) override
    {
        auto next = make_sender(w);
        const std::lock_guard lock(d_mutex);
        d_next_sender = std::move(next);
    }

    void set_start_time(double seconds) override
    {
        dsp::require_range("start_time", seconds, 0.0, max_time_s);
        const std::lock_guard lock(d_mutex);
        const radio_time start = radio_time{} + seconds;
        d_schedule = schedule{start, start, wall_clock::now()};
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
            d_schedule->set_at = wall_clock::now();
        return true;
    }

    int work(int noutput_items, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        int produced = 0;
        while (produced < noutput_items &&
               (d_position < d_burst_len || begin_burst(nitems_written(0) + produced)))
            produced += write_burst(out + produced, noutput_items - produced);
        d_queue.note_progress();
        // With nothing produced, the scheduler sleeps until a message comes.
        return produced == 0 && output_closed() ? WORK_DONE : produced;
    }

private:
    struct sender {
        dsp::transmitter transmitter;
        double sample_rate;
        int pad_before, pad_after;
    };

    struct schedule {
        radio_time start, next;
        wall_clock::time_point set_at;
    };

    std::unique_ptr<sender> make_sender(const dsp::waveform& w) const
    {
        dsp::transmitter transmitter(w.validated(), {d_options.alignment});
        const int pad = std::lround(std::min<double>(default_pad_s * w.sample_rate, max_pad));
        return std::make_unique<sender>(sender{std::move(transmitter), w.sample_rate,
                                               d_options.pad_before.value_or(pad),
                                               d_options.pad_after.value_or(pad)});
    }

    bool output_closed() const
    {
        const auto buffer = detail()->output(0);
        const gr::thread::scoped_lock guard(*buffer->mutex());
        return buffer->done();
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
        const auto bytes = pdu_bytes(message);
        if (!bytes)
            return complain(&packet_tx_counters::rejected,
                            "ignored a message that is not a PDU of bytes");
        const std::size_t size = pmt::length(*bytes);
        if (size < 1 || size > max_payload)
            return complain(&packet_tx_counters::rejected,
                            "ignored a payload of " + std::to_string(size) +
                                " bytes; it must have from 1 to 4096");
        if (!d_queue.push(message, may_wait))
            complain(
                &packet_tx_counters::dropped,
                "dropped a PDU because the queue is full; send more slowly, or raise max_queued");
    }

    void take_report(const pmt::pmt_t& message)
    {
        try {
            const auto bytes = pdu_bytes(message);
            if (!bytes)
                dsp::refuse("it is not a PDU of bytes");
            std::size_t size = 0;
            const std::uint8_t* data = pmt::u8vector_elements(*bytes, size);
            d_report = dsp::channel_report::parse(data, size);
            d_report_time = wall_clock::now();
            const std::lock_guard lock(d_mutex);
            d_counters.reports++;
        } catch (const std::invalid_argument& error) {
            forget_report(error);
        }
    }

    void forget_report(const std::exception& error)
    {
        d_report.reset();
        d_sender->transmitter.clear_channel();
        complain(&packet_tx_counters::bad_reports,
                 std::string("ignored a channel report: ") + error.what());
    }

    //! Brings the transmitter up to date, between frames. Only the newest report is worked on.
    void update_sender()
    {
        {
            const std::lock_guard lock(d_mutex);
            if (d_next_sender) {
                d_next_sender->transmitter.set_sequence(d_sender->transmitter.sequence());
                d_sender = std::move(d_next_sender);
            }
        }
        while (const auto message = delete_head_nowait(keys().channel))
            take_report(message);
        try {
            if (seconds_since(d_report_time) > d_options.report_lifetime)
                d_sender->transmitter.clear_channel();
            else if (d_report)
                d_sender->transmitter.set_channel(*d_report);
            d_report.reset();
        } catch (const std::invalid_argument& error) {
            forget_report(error);
        }
    }

    //! Returns false if no payload is waiting.
    bool begin_burst(std::uint64_t offset)
    {
        while (const pmt::pmt_t pdu = d_queue.pop()) {
            update_sender();
            auto& transmitter = d_sender->transmitter;
            if (const auto sequence = requested_sequence(pmt::car(pdu)))
                transmitter.set_sequence(*sequence);
            const std::uint16_t sequence = transmitter.sequence();
            try {
                std::size_t size = 0;
                const std::uint8_t* payload = pmt::u8vector_elements(pmt::cdr(pdu), size);
                d_frame = transmitter.transmit(payload, size);
            } catch (const std::invalid_argument& error) {
                complain(&packet_tx_counters::rejected,
                         std::string("ignored a payload: ") + error.what());
                continue;
            }
            d_position = 0;
            d_burst_len = d_sender->pad_before + d_frame.size() + d_sender->pad_after;
            announce_burst(offset, sequence, pmt::cdr(pdu));
            return true;
        }
        d_was_idle = true;
        return false;
    }

    void announce_burst(std::uint64_t offset, std::uint16_t sequence, const pmt::pmt_t& payload)
    {
        const bool aligned = d_sender->transmitter.aligned();
        add_item_tag(0, offset, d_length_tag, pmt::from_long(d_burst_len));
        if (const auto time = schedule_burst())
            add_item_tag(0, offset, keys().tx_time, time->to_pmt());
        if (is_connected(*this, keys().sent)) {
            const auto metadata =
                make_dict({{keys().sequence, pmt::from_long(sequence)},
                           {keys().index, pmt::from_uint64(offset + d_sender->pad_before)},
                           {keys().frame_len, pmt::from_long(d_frame.size())},
                           {keys().sample_rate, pmt::from_double(d_sender->sample_rate)},
                           {keys().aligned, pmt::from_bool(aligned)}});
            message_port_pub(keys().sent, pmt::cons(metadata, payload));
        }
        const std::lock_guard lock(d_mutex);
        d_counters.sent++;
        d_counters.aligned += aligned;
        d_counters.samples += d_burst_len;
    }

    std::optional<radio_time> schedule_burst()
    {
        const std::lock_guard lock(d_mutex);
        const bool after_pause = std::exchange(d_was_idle, false);
        if (!d_schedule)
            return std::nullopt;
        // The radio's clock ran on during a pause, so keep the lead that the start time had on it.
        radio_time time = d_schedule->next;
        const radio_time earliest = d_schedule->start + seconds_since(d_schedule->set_at);
        if (after_pause && earliest - time > 0)
            time = earliest;
        d_schedule->next =
            time + std::max(d_options.burst_interval, d_burst_len / d_sender->sample_rate);
        return time;
    }

    //! Writes as much as fits of the next part of the burst: a pad or the frame.
    int write_burst(gr_complex* out, std::int64_t room)
    {
        const std::int64_t begin = d_sender->pad_before, end = begin + d_frame.size();
        const std::int64_t stop = d_position < begin ? begin : d_position < end ? end : d_burst_len;
        const std::int64_t count = std::min(room, stop - d_position);
        if (d_position >= begin && d_position < end)
            std::copy_n(d_frame.data() + (d_position - begin), count, out);
        else
            std::fill_n(out, count, gr_complex{});
        d_position += count;
        return count;
    }

    const packet_tx_options d_options;
    const pmt::pmt_t d_length_tag;
    payload_queue d_queue;

    // Used by the block's own thread alone.
    std::unique_ptr<sender> d_sender;
    std::optional<dsp::channel_report> d_report; //!< not yet given to the transmitter
    wall_clock::time_point d_report_time;
    std::vector<gr_complex> d_frame;
    std::int64_t d_position = 0, d_burst_len = 0;
    bool d_was_idle = false;

    std::mutex d_mutex; //!< guards what follows
    std::unique_ptr<sender> d_next_sender;
    std::optional<schedule> d_schedule;
    packet_tx_counters d_counters;
};

} // namespace

packet_tx::sptr packet_tx::make(const dsp::waveform& w, const packet_tx_options& options)
{
    return gnuradio::make_block_sptr<packet_tx_impl>(w, options);
}

} // namespace gr::sefdm
