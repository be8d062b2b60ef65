// SPDX-License-Identifier: GPL-3.0-or-later
// The queue of frames, without a stream, and the pace of a live receiver, without a real clock.
#include "dsp/framing/training.h"
#include "dsp/link/frame_queue.h"
#include "dsp/link/pace.h"

#include <gnuradio/sefdm/dsp/transmitter.h>

#include <cassert>

using namespace gr::sefdm::dsp;
using namespace std::chrono_literals;

namespace
{
const waveform w{48, 64, 0.8, guard_kind::zp, 16};
const frame_layout layout(w);

//! A frame whose payload is `size` bytes of that value. Its last symbol goes to `late`, unless
//! null.
frame_job job_of(int size, cvec* late = nullptr)
{
    const std::vector<std::uint8_t> payload(size, size);
    frame_job job;
    job.samples = transmitter(w).transmit(payload.data(), payload.size());
    job.frame = acquisition(layout, pilot_points(w)).acquire_known(job.view(), header_for(w, size));
    job.result.length = static_cast<std::int64_t>(job.samples.size());
    if (late) {
        late->assign(job.samples.end() - w.symbol_period(), job.samples.end());
        job.samples.resize(job.samples.size() - late->size());
    }
    return job;
}

receiver_options with_threads(int threads)
{
    receiver_options options;
    options.threads = threads;
    return options;
}

void frames_and_losses_leave_in_the_order_in_which_they_came(int threads)
{
    frame_queue queue(layout, with_threads(threads));
    const auto size = [](int k) { return k % 2 == 0 ? 250 - k : 1 + k; }; // short ones overtake
    for (int k = 0; k < 30; k++) {
        queue.submit(job_of(size(k)), {});
        queue.close({});
        queue.add_loss({k, loss::reason::header_error});
    }
    for (int k = 0; k < 30; k++) {
        const auto frame = queue.take(true), lost = queue.take(true);
        assert(frame && frame->has_packet && frame->job.result.crc_ok);
        assert(frame->job.result.payload == std::vector<std::uint8_t>(size(k), size(k)));
        assert(lost && !lost->has_packet && lost->lost.index == k);
    }
    assert(!queue.take(true));
}

//! What becomes of a frame whose first try lacks its last symbol.
frame_queue::entry outcome(int threads, frame_queue::closing how,
                           wall_clock::time_point deadline = wall_clock::time_point::max())
{
    frame_queue queue(layout, with_threads(threads));
    frame_job job = job_of(104, &how.late_samples);
    job.deadline = deadline;
    queue.submit(std::move(job), {0, loss::reason::truncated});
    assert(!queue.take(true) && !queue.last_is_done());
    queue.close(std::move(how));
    return queue.take(true).value();
}

void a_failed_frame_waits_to_be_closed(int threads)
{
    const auto retried = outcome(threads, {true, {}, false});
    assert(retried.has_packet && retried.job.result.crc_ok);
    const auto failed = outcome(threads, {false, {}, false});
    assert(failed.has_packet && !failed.job.result.crc_ok);
    const auto cut = outcome(threads, {false, {}, true});
    assert(!cut.has_packet && cut.lost.cause == loss::reason::truncated);
    const auto overdue = outcome(threads, {true, {}, false}, {});
    assert(!overdue.has_packet && overdue.lost.cause == loss::reason::given_up);
}

void only_time_in_the_receiver_is_a_debt_and_samples_pay_it()
{
    pace clock(1e6, 1);
    wall_clock::time_point now;
    std::int64_t position = 0;
    const auto time_left_after = [&](auto pause, auto work, int samples) {
        clock.resume(now += pause);
        clock.account(now += work, position += samples);
        return std::chrono::duration<double, std::milli>(clock.deadline(1000) - now).count();
    };
    const double rested = time_left_after(0ms, 1ms, 100000);
    assert(rested > 1 && rested < 10);
    assert(std::abs(time_left_after(10s, 0ms, 1) - rested) < 0.01);
    assert(std::abs(time_left_after(0ms, 20ms, 0) - (rested - 20)) < 0.01);
    assert(time_left_after(0ms, 0ms, 10000) < 0);
    assert(std::abs(time_left_after(0ms, 0ms, 20000) - rested) < 0.01);
    time_left_after(0ms, 1h, 0); // as when a computer has slept
    assert(std::abs(time_left_after(0ms, 0ms, 1000000) - rested) < 0.01);
}
} // namespace

int main()
{
    for (const int threads : {1, 3}) {
        frames_and_losses_leave_in_the_order_in_which_they_came(threads);
        a_failed_frame_waits_to_be_closed(threads);
    }
    only_time_in_the_receiver_is_a_debt_and_samples_pay_it();
}
