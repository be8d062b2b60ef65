// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/link/frame_queue.h"

#include "dsp/common/names.h"

#include <algorithm>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int max_threads = 64;
//! Frames that may wait for each thread, so that none idles while the caller finds the next.
constexpr std::ptrdiff_t backlog = 4;
} // namespace

frame_queue::frame_queue(const frame_layout& layout, const receiver_options& options)
{
    require_range("threads", options.threads, 1, max_threads);
    for (int i = 0; i < options.threads; i++)
        d_receivers.emplace_back(layout, options);
}

frame_queue::~frame_queue()
{
    {
        const std::lock_guard lock(d_mutex);
        d_stopping = true;
    }
    d_work_due.notify_all();
    for (std::thread& thread : d_threads)
        thread.join();
}

// The caller is one of the threads. Were it to wait for as many others as there are cores, it would
// have to share a core with them, and could not find frames as fast as they decode them.
template <typename Condition>
void frame_queue::work_until(std::unique_lock<std::mutex>& lock, Condition met)
{
    while (!met())
        if (!run_one(d_receivers.front(), lock))
            d_work_done.wait(lock);
}

void frame_queue::submit(frame_job job, const loss& if_cut)
{
    std::unique_lock lock(d_mutex);
    const auto limit = backlog * static_cast<std::ptrdiff_t>(d_receivers.size());
    work_until(lock, [&] {
        const auto is_open = [](const task& t) { return t.state != stage::done; };
        return std::count_if(d_tasks.begin(), d_tasks.end(), is_open) < limit;
    });
    d_open = &d_tasks.emplace_back();
    d_open->job = std::move(job);
    d_open->lost = if_cut;
    d_open->state = stage::first_due;
    start_due_work(lock);
}

bool frame_queue::last_is_done()
{
    const std::lock_guard lock(d_mutex);
    return !d_open || (d_open->state == stage::done && d_open->job.result.crc_ok);
}

void frame_queue::close(closing how)
{
    std::unique_lock lock(d_mutex);
    task* last = std::exchange(d_open, nullptr);
    if (!last)
        return;
    last->closed = std::move(how);
    if (last->state == stage::unclosed) {
        advance(*last, false);
        start_due_work(lock);
    }
}

void frame_queue::add_loss(const loss& lost)
{
    const std::lock_guard lock(d_mutex);
    d_tasks.emplace_back().lost = lost;
}

//! Decides what follows a try.
void frame_queue::advance(task& job, bool retried)
{
    const bool ok = job.job.result.crc_ok;
    if (!ok && !job.closed) {
        job.state = stage::unclosed;
    } else if (!ok && !retried && job.closed->retry && job.job.decoded.worth_retrying) {
        const cvec& late = job.closed->late_samples;
        job.job.samples.insert(job.job.samples.end(), late.begin(), late.end());
        job.state = stage::second_due;
    } else {
        job.has_packet = ok || !(job.closed->cut || job.job.decoded.out_of_time);
        if (!ok && !job.closed->cut)
            job.lost.cause = loss::reason::given_up;
        job.state = stage::done;
    }
}

void frame_queue::start_due_work(std::unique_lock<std::mutex>& lock)
{
    if (d_receivers.size() == 1) {
        while (run_one(d_receivers.front(), lock))
            continue;
        return;
    }
    for (std::size_t i = d_threads.size() + 1; i < d_receivers.size(); i++)
        d_threads.emplace_back(&frame_queue::work, this, std::ref(d_receivers[i]));
    d_work_due.notify_one();
}

bool frame_queue::run_one(body_receiver& receiver, std::unique_lock<std::mutex>& lock)
{
    const auto due = std::find_if(d_tasks.begin(), d_tasks.end(), [](const task& t) {
        return t.state == stage::first_due || t.state == stage::second_due;
    });
    if (due == d_tasks.end())
        return false;
    task& job = *due;
    const bool retry = std::exchange(job.state, stage::running) == stage::second_due;
    lock.unlock();
    std::exception_ptr failure;
    try {
        retry ? receiver.second_try(job.job) : receiver.first_try(job.job);
    } catch (...) {
        failure = std::current_exception();
    }
    lock.lock();
    if (failure) {
        d_failure = failure;
        job.state = stage::done;
    } else {
        advance(job, retry);
    }
    return true;
}

void frame_queue::work(body_receiver& receiver)
{
    std::unique_lock lock(d_mutex);
    while (!d_stopping) {
        if (run_one(receiver, lock))
            d_work_done.notify_all();
        else
            d_work_due.wait(lock);
    }
}

std::optional<frame_queue::entry> frame_queue::take(bool wait)
{
    std::unique_lock lock(d_mutex);
    if (d_failure) // such as a lack of memory; the caller's thread is the one that can report it
        std::rethrow_exception(std::exchange(d_failure, nullptr));
    if (d_tasks.empty())
        return std::nullopt;
    task& next = d_tasks.front();
    if (wait)
        work_until(lock,
                   [&] { return next.state == stage::done || next.state == stage::unclosed; });
    if (next.state != stage::done)
        return std::nullopt;
    if (d_open == &next)
        d_open = nullptr;
    entry taken = std::move(next);
    d_tasks.pop_front();
    return taken;
}

} // namespace gr::sefdm::dsp
