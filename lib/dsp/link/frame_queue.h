// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/link/body_receiver.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace gr::sefdm::dsp
{

/*!
 * Decodes frames, on the caller's thread and any others of its own, and gives them back in the
 * order in which they came. What becomes of a frame depends only on the calls made, and never on
 * when a thread gets to it, unless the frame has a deadline.
 *
 * A frame is submitted with the samples up to its nominal end, for its first try. It is closed
 * before the next is submitted, and then gets its second try if it needs one.
 */
class frame_queue
{
public:
    //! What to do with a frame that its first try did not settle.
    struct closing {
        bool retry = false;
        cvec late_samples; //!< for the second try
        bool cut = false;  //!< if it fails, it counts as truncated and gives no packet
    };

    //! A frame that is done with, or a loss that has waited its turn among them.
    struct entry {
        frame_job job;
        loss lost; //!< its record, if it gives no packet
        bool has_packet = false;
    };

    frame_queue(const frame_layout& layout, const receiver_options& options);
    ~frame_queue();
    frame_queue(const frame_queue&) = delete;
    frame_queue& operator=(const frame_queue&) = delete;

    //! Decodes earlier frames first, while too many are waiting.
    void submit(frame_job job, const loss& if_cut);
    //! Whether the last frame is known not to need closing.
    bool last_is_done();
    void close(closing how);
    void add_loss(const loss& lost);

    //! The next entry, if it is done. With `wait`, also if all that it lacks is a thread's time.
    std::optional<entry> take(bool wait);

private:
    enum class stage : std::uint8_t { first_due, second_due, running, unclosed, done };
    struct task : entry {
        stage state = stage::done;
        std::optional<closing> closed;
    };

    template <typename Condition>
    void work_until(std::unique_lock<std::mutex>& lock, Condition met);
    void work(body_receiver& receiver);
    bool run_one(body_receiver& receiver, std::unique_lock<std::mutex>& lock);
    void start_due_work(std::unique_lock<std::mutex>& lock);
    static void advance(task& job, bool retried);

    std::deque<body_receiver> d_receivers; //!< the first is the caller's
    std::vector<std::thread> d_threads;

    std::mutex d_mutex; //!< guards all below, but for the job of a task that is running
    std::condition_variable d_work_due, d_work_done;
    std::deque<task> d_tasks;
    task* d_open = nullptr; //!< the last frame, until it is closed or taken
    std::exception_ptr d_failure;
    bool d_stopping = false;
};

} // namespace gr::sefdm::dsp
