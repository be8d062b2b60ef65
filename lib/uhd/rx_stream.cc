// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <limits>

namespace gr::sefdm::usrp
{
namespace
{

constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max();

std::int64_t unless_zero(std::int64_t count) { return count > 0 ? count : endless; }

} // namespace

rx_stream::rx_stream(std::shared_ptr<const radio> owner)
    : d_radio(std::move(owner)), d_digitizer(*d_radio),
      d_until_overflow(unless_zero(d_radio->config.overflow_at))
{
}

void rx_stream::stop()
{
    d_antenna = endpoint();
    d_paths.clear();
}

void rx_stream::issue_stream_cmd(const uhd::stream_cmd_t& command)
{
    const std::lock_guard lock(d_mutex);
    if (command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_STOP_CONTINUOUS) {
        stop();
        return;
    }
    const bool continuous = command.stream_mode == uhd::stream_cmd_t::STREAM_MODE_START_CONTINUOUS;
    d_remaining = continuous ? endless : static_cast<std::int64_t>(command.num_samps);
    if (d_antenna)
        return;
    d_antenna = endpoint(d_radio->air.take());
    const double epoch = d_radio->epoch, rate = d_radio->rx.rate;
    const double start =
        command.stream_now ? air_time() - epoch : command.time_spec.get_real_secs();
    restart_clock(epoch + std::round(start * rate) / rate);
}

void rx_stream::restart_clock(double start)
{
    d_start = start;
    d_rate = d_radio->rx.rate;
    d_count = d_to_drop = 0;
    if (d_radio->config.free_running)
        d_socket.emplace(d_radio->config.recv_buffer_samples);
}

//! Samples that can be delivered before an overflow, whether asked for or the host's own fault.
std::int64_t rx_stream::until_overflow()
{
    if (!d_socket)
        return d_until_overflow;
    d_socket->fill_to(static_cast<std::int64_t>((air_time() - d_start) * d_rate));
    return std::min(d_until_overflow, d_socket->until_gap());
}

//! Lets the samples that an overflow dropped go by. False if the deadline came first.
bool rx_stream::skip(double deadline)
{
    while (d_to_drop > 0) {
        const std::int64_t size = std::min<std::int64_t>(d_to_drop, packet_samples);
        if (!make(nullptr, size, deadline))
            return false;
        d_to_drop -= size;
    }
    return true;
}

//! A radio that receives on TX/RX gives that port to its own bursts, and then hears only those.
void rx_stream::combine(cf32* out, std::size_t n)
{
    std::fill_n(out, n, cf32());
    for (path& heard : d_paths)
        if (!heard.is_own())
            heard.add_to(out, n);
    for (path& heard : d_paths) {
        if (heard.is_own() && d_radio->rx.on_tx_port)
            heard.silence_during_bursts(out, n);
        if (heard.is_own())
            heard.add_to(out, n);
    }
}

//! With no `out`, the samples only go by.
bool rx_stream::make(cf32* out, std::size_t n, double deadline)
{
    const double due = time() + n / d_rate;
    sleep_until(std::min(due, deadline));
    if (due > air_time())
        return false;
    while (endpoint transmitter = d_antenna.accept())
        d_paths.emplace_back(*d_radio, std::move(transmitter));
    for (path& heard : d_paths)
        if (!heard.prepare(time(), n, deadline))
            return false;
    if (out)
        combine(out, n);
    for (path& heard : d_paths)
        heard.advance(n);
    d_paths.erase(std::remove_if(d_paths.begin(), d_paths.end(), std::mem_fn(&path::finished)),
                  d_paths.end());
    if (out)
        d_digitizer.apply(out, n);
    d_count += n;
    return true;
}

size_t rx_stream::recv(const buffs_type& buffers, size_t n, uhd::rx_metadata_t& metadata,
                       double timeout, bool one_packet)
{
    std::unique_lock lock(d_mutex);
    metadata.reset();
    metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_TIMEOUT;
    if (!d_antenna) {
        lock.unlock();
        sleep_until(air_time() + timeout);
        return 0;
    }
    if (d_rate != d_radio->rx.rate)
        restart_clock(time());
    if (!skip(air_time() + timeout))
        return 0;
    if (until_overflow() == 0) {
        if (d_until_overflow == 0) {
            d_until_overflow = unless_zero(d_radio->config.overflow_every);
            d_to_drop = d_radio->config.overflow_len;
            if (d_socket)
                d_socket->read(d_to_drop = std::min(d_to_drop, d_socket->until_gap()));
        } else if (d_socket) {
            d_to_drop = d_socket->take_gap();
        }
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_OVERFLOW;
        return 0;
    }

    const auto packet = static_cast<std::int64_t>(packet_samples);
    metadata.has_time_spec = true;
    metadata.time_spec = uhd::time_spec_t(time() - d_radio->epoch);
    std::size_t done = 0;
    do {
        const std::int64_t size =
            std::min({static_cast<std::int64_t>(n - done), packet, d_remaining, until_overflow()});
        if (size == 0 || !make(static_cast<cf32*>(buffers[0]) + done, size, air_time() + timeout))
            break;
        // Waking late from the wait for these samples loses later ones, and never these.
        until_overflow();
        if (d_socket)
            d_socket->read(size);
        done += size;
        d_remaining -= size;
        d_until_overflow -= size;
        metadata.error_code = uhd::rx_metadata_t::ERROR_CODE_NONE;
    } while (!one_packet);
    if (d_remaining == 0) {
        metadata.end_of_burst = true;
        stop();
    }
    return done;
}

} // namespace gr::sefdm::usrp
