// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end.h"
#include "socket_buffer.h"

#include <uhd/stream.hpp>

#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>

namespace uhd::rfnoc
{
struct action_info;
}

namespace gr::sefdm::usrp
{

//! Reports from the transmitter, each held back until the time at which it happens.
class event_queue
{
public:
    void post(uhd::async_metadata_t::event_code_t code, double time, double epoch);
    bool take(uhd::async_metadata_t& event, double timeout);

private:
    std::mutex d_mutex;
    std::condition_variable d_posted;
    std::deque<std::pair<double, uhd::async_metadata_t>> d_events;
};

class tx_stream : public uhd::tx_streamer
{
public:
    tx_stream(std::shared_ptr<const radio> owner, std::shared_ptr<event_queue> events);

    size_t get_num_channels() const override { return 1; }
    size_t get_max_num_samps() const override { return packet_samples; }
    size_t send(const buffs_type& buffers, size_t n, const uhd::tx_metadata_t& metadata,
                double timeout) override;
    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override;
    // Virtual from UHD 4.8, and so not marked as an override.
    void post_output_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) {} // NOLINT

private:
    enum class state : std::uint8_t { idle, sending, dropping };

    void begin_burst(const uhd::tx_metadata_t& metadata);
    void drop_late(std::size_t n);
    void distort(cf32* samples, std::size_t n);
    void send_on_time();
    bool wait_for_room(double deadline);
    bool emit(const cf32* samples, std::size_t n, bool ends_burst, double deadline);

    std::shared_ptr<const radio> d_radio;
    std::shared_ptr<event_queue> d_events;
    broadcaster d_air;
    dsp::impairments d_faults;
    air_packet d_packet;
    state d_state = state::idle;
    std::uint64_t d_burst_samples = 0;
    double d_busy_until = 0, d_last_send = 0, d_last_search = 0;
    //! The radio's buffer: when each packet in it will have left, and its size.
    std::deque<std::pair<double, std::int64_t>> d_buffered;
    std::int64_t d_buffered_samples = 0;
};

/*!
 * Samples are made when they are asked for, and never before their time. On a patient clock a
 * slow host therefore falls behind and loses nothing. On a free-running one it loses what its
 * socket buffer had no room for.
 */
class rx_stream : public uhd::rx_streamer
{
public:
    explicit rx_stream(std::shared_ptr<const radio> owner);

    size_t get_num_channels() const override { return 1; }
    size_t get_max_num_samps() const override { return packet_samples; }
    size_t recv(const buffs_type& buffers, size_t n, uhd::rx_metadata_t& metadata, double timeout,
                bool one_packet) override;
    void issue_stream_cmd(const uhd::stream_cmd_t& command) override;
    // Virtual from UHD 4.8, and so not marked as an override.
    void post_input_action(const std::shared_ptr<uhd::rfnoc::action_info>&, size_t) {} // NOLINT

private:
    double time() const { return d_start + d_count / d_rate; }
    bool make(cf32* out, std::size_t n, double deadline);
    void combine(cf32* out, std::size_t n);
    bool skip(double deadline);
    std::int64_t until_overflow();
    void restart_clock(double start);
    void stop();

    std::shared_ptr<const radio> d_radio;
    std::mutex d_mutex;
    digitizer d_digitizer;
    endpoint d_antenna; //!< open while streaming
    std::vector<path> d_paths;
    double d_start = 0, d_rate = 1;
    std::int64_t d_count = 0;          //!< samples since d_start
    std::int64_t d_remaining = 0;      //!< of a finite command
    std::int64_t d_until_overflow = 0; //!< samples to deliver first
    std::int64_t d_to_drop = 0;
    std::optional<socket_buffer> d_socket; //!< only on a free-running clock
};

} // namespace gr::sefdm::usrp
