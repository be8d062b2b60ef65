// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <chrono>
#include <mutex>
#include <thread>
#include <vector>

namespace gr::sefdm
{

/*!
 * Whether all the blocks that send messages to one block have ended. Thread safe.
 *
 * GNU Radio says only that some sender has ended, and not how many there are. But a block posts
 * its messages and its end from one thread, so senders are told apart by their threads. Some never
 * say that they have ended, so one that has been quiet for a while is taken to have.
 */
class senders
{
public:
    //! Called in the sender's thread, as is the next.
    void note_message()
    {
        const std::lock_guard lock(d_mutex);
        forget(std::this_thread::get_id());
        d_active.push_back({std::this_thread::get_id(), wall_clock::now()});
    }

    void note_end()
    {
        const std::lock_guard lock(d_mutex);
        forget(std::this_thread::get_id());
        d_one_ended = true;
    }

    bool all_ended()
    {
        const std::lock_guard lock(d_mutex);
        forget({});
        return d_one_ended && d_active.empty();
    }

    void clear()
    {
        const std::lock_guard lock(d_mutex);
        d_active.clear();
        d_one_ended = false;
    }

private:
    using wall_clock = std::chrono::steady_clock;
    static constexpr std::chrono::seconds patience{5};

    struct sender {
        std::thread::id thread;
        wall_clock::time_point heard;
    };

    //! That sender, and all that have been quiet.
    void forget(std::thread::id thread)
    {
        const auto gone = [&, long_ago = wall_clock::now() - patience](const sender& one) {
            return one.thread == thread || one.heard < long_ago;
        };
        d_active.erase(std::remove_if(d_active.begin(), d_active.end(), gone), d_active.end());
    }

    std::mutex d_mutex;
    std::vector<sender> d_active;
    bool d_one_ended = false;
};

} // namespace gr::sefdm
