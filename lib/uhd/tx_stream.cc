// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

namespace gr::sefdm::usrp
{

using event = uhd::async_metadata_t;

namespace
{
//! From a free-running radio's host to its antenna.
constexpr double latency_s = 2e-3;
//! A receiver's interpolator reads this many samples ahead of the clock, at most.
constexpr double lookahead_samples = 16;
} // namespace

void event_queue::post(event::event_code_t code, double time, double epoch)
{
    event report{};
    report.event_code = code;
    report.has_time_spec = true;
    report.time_spec = uhd::time_spec_t(time - epoch);
    const std::lock_guard lock(d_mutex);
    if (d_events.size() == 1000) // nobody is listening
        d_events.pop_front();
    d_events.emplace_back(time, report);
    d_posted.notify_all();
}

bool event_queue::take(event& report, double timeout)
{
    const double deadline = air_time() + timeout;
    std::unique_lock lock(d_mutex);
    while (d_events.empty() || d_events.front().first > air_time()) {
        if (air_time() >= deadline)
            return false;
        const double until = std::min(deadline, d_events.empty() ? deadline : d_events[0].first);
        d_posted.wait_for(lock, std::chrono::duration<double>(until - air_time()));
    }
    report = d_events.front().second;
    d_events.pop_front();
    return true;
}

tx_stream::tx_stream(std::shared_ptr<const radio> owner, std::shared_ptr<event_queue> events)
    : d_radio(std::move(owner)), d_events(std::move(events)), d_air(*d_radio),
      d_faults({}, d_radio->config.seed)
{
}

bool tx_stream::recv_async_msg(event& report, double timeout)
{
    return d_events->take(report, timeout);
}

size_t tx_stream::send(const buffs_type& buffers, size_t n, const uhd::tx_metadata_t& metadata,
                       double timeout)
{
    const double deadline = air_time() + timeout;
    if (d_state == state::idle && n == 0 && !metadata.start_of_burst)
        return 0;
    // A caller that timed out repeats its start of burst, which is not a new one.
    if (d_state == state::idle || (metadata.start_of_burst && d_burst_samples > 0))
        begin_burst(metadata);
    else if (d_state == state::sending && d_burst_samples > 0 && !d_radio->config.free_running &&
             air_time() > std::max(d_last_send, d_busy_until) + patience_s)
        d_events->post(event::EVENT_CODE_UNDERFLOW, air_time(), d_radio->epoch);

    std::size_t sent = 0;
    if (d_state == state::dropping) {
        drop_late(sent = n);
    } else if (n > 0 || metadata.end_of_burst) {
        const auto* samples = n ? static_cast<const cf32*>(buffers[0]) : nullptr;
        do {
            const std::size_t size = std::min(n - sent, packet_samples);
            const bool last = metadata.end_of_burst && sent + size == n;
            const bool taken = emit(samples + sent, size, last, deadline);
            d_last_send = air_time();
            if (!taken)
                return sent;
            sent += size;
        } while (sent < n);
        if (metadata.end_of_burst)
            d_events->post(event::EVENT_CODE_BURST_ACK, d_busy_until, d_radio->epoch);
    }
    if (metadata.end_of_burst)
        d_state = state::idle;
    return sent;
}

void tx_stream::begin_burst(const uhd::tx_metadata_t& metadata)
{
    const double now = air_time();
    d_state = state::sending;
    d_burst_samples = 0;
    d_last_search = 0;
    d_packet.time = -1;
    if (!metadata.has_time_spec)
        return;
    const double start = d_radio->epoch + metadata.time_spec.get_real_secs();
    if (start < std::max(now, d_busy_until - 0.5 / d_radio->tx.rate)) {
        d_state = state::dropping;
        return;
    }
    d_packet.time = d_busy_until = start;
}

//! A radio reports every packet of a late burst, and does not acknowledge the burst.
void tx_stream::drop_late(std::size_t n)
{
    for (std::size_t i = 0; i < n; i += packet_samples)
        d_events->post(event::EVENT_CODE_TIME_ERROR, air_time(), d_radio->epoch);
    d_burst_samples += n;
}

bool tx_stream::wait_for_room(double deadline)
{
    while (d_buffered_samples >= d_radio->config.send_buffer_samples) {
        const auto [leaves, size] = d_buffered.front();
        sleep_until(std::min(leaves, deadline));
        if (leaves > air_time())
            return false;
        d_buffered.pop_front();
        d_buffered_samples -= size;
    }
    return true;
}

//! The mixer's and the amplifier's faults. The radio is switched off between bursts.
void tx_stream::distort(cf32* samples, std::size_t n)
{
    const dsp::impairment_settings& wanted = d_radio->config.faults;
    dsp::impairment_settings faults;
    faults.sample_rate = d_packet.rate;
    faults.iq_imbalance_db = wanted.iq_imbalance_db;
    faults.backoff_db = wanted.backoff_db;
    // The oscillator leaks at its own frequency, which an LO offset moves away from the carrier.
    faults.tone_offset_hz = -d_radio->tx.shift_hz;
    if (faults.tone_offset_hz == 0)
        faults.leak_db = wanted.leak_db;
    else if (std::abs(faults.tone_offset_hz) < faults.sample_rate / 2)
        faults.tone_db = wanted.leak_db;
    d_faults.set(faults);
    d_faults.apply(samples, n);
}

bool tx_stream::emit(const cf32* samples, std::size_t n, bool ends_burst, double deadline)
{
    if (!wait_for_room(deadline))
        return false;
    if (air_time() > d_last_search + 0.05) {
        d_air.find_receivers();
        d_last_search = air_time();
    }
    d_packet.rate = d_radio->tx.rate;
    d_packet.freq_hz = d_radio->tx.lo_hz + d_radio->tx.shift_hz;
    d_packet.size = n;
    d_packet.ends_burst = ends_burst;
    std::transform(samples, samples + n, d_packet.samples.begin(), convert);
    distort(d_packet.samples.data(), n);
    const float gain = amplitude(d_radio->tx.gain_db);
    for (std::size_t i = 0; i < n; i++)
        d_packet.samples[i] *= gain;
    // At the start of a burst the amplifier ramps up while the phase swings into place.
    const double settling = d_radio->config.startup_s * d_packet.rate;
    for (std::size_t i = 0; i < n && d_burst_samples + i < settling; i++) {
        const auto progress = static_cast<float>((d_burst_samples + i) / settling);
        d_packet.samples[i] *= std::polar(progress * progress, 6 * (1 - progress));
    }
    if (d_radio->config.free_running) {
        send_on_time();
    } else {
        if (!d_air.send(d_packet, deadline))
            return false;
        d_busy_until = std::max(d_busy_until, air_time());
    }
    d_packet.time = -1;
    d_burst_samples += n;
    d_busy_until += n / d_packet.rate;
    d_buffered.emplace_back(d_busy_until, n);
    d_buffered_samples += static_cast<std::int64_t>(n);
    return true;
}

//! Puts the packet on the air at d_busy_until. If the host was too slow for that, leaves a hole.
void tx_stream::send_on_time()
{
    const double margin_s = lookahead_samples / d_packet.rate;
    const bool promised = d_burst_samples > 0 || d_packet.time >= 0;
    const bool ran_dry = air_time() + margin_s > d_busy_until;
    if (ran_dry || !promised)
        d_busy_until = std::max(d_busy_until, air_time() + margin_s + latency_s);
    d_packet.time = d_busy_until;
    d_packet.follows = d_burst_samples > 0 && !ran_dry;
    d_air.send(d_packet, 0);
    // The host may also have been held up during that call.
    const bool came_late = air_time() + margin_s > d_busy_until;
    if (d_packet.size > 0 && ((promised && ran_dry) || came_late))
        d_events->post(event::EVENT_CODE_UNDERFLOW, air_time(), d_radio->epoch);
}

} // namespace gr::sefdm::usrp
