// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

// A block's stop() runs after its neighbours were told that it is done, which is too late to hand
// them anything. So a block with a tail watches for the end of its input from forecast() and
// work().

namespace gr::sefdm
{

//! Whether the first input will get no more items.
inline bool input_closed(const gr::block& block)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done();
}

//! Whether the next `items` of the first input are its last.
inline bool input_ends_after(const gr::block& block, int items)
{
    const auto reader = block.detail()->input(0);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() && reader->items_available() <= items;
}

//! Whether a neighbour or a message has woken the block since this call of work() began, or does
//! within this time.
inline bool input_comes_within(const gr::block& block, int milliseconds)
{
    // If lock() interrupted this wait, GNU Radio would take the block to be at work on its input
    // for ever, and after unlock() the block before it would wait for that.
    const boost::this_thread::disable_interruption briefly;
    tpb_detail& thread = block.detail()->d_tpb;
    gr::thread::scoped_lock lock(thread.mutex);
    return thread.input_cond.timed_wait(lock, boost::posix_time::milliseconds(milliseconds),
                                        [&] { return thread.input_changed; });
}

} // namespace gr::sefdm
