// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/sefdm/dsp/receiver.h>

namespace gr::sefdm
{

struct packet_rx_counters : dsp::receiver_counters {
    std::uint64_t gaps = 0; //!< `rx_time` tags that showed lost samples, and restarts
};

/*!
 * Samples to PDUs on `pdus`, or on `failed` if their CRC is bad.
 *
 * Publishes channel reports on `channel`, and each frame's data points on `symbols` and, as they
 * were before detection, on `raw_symbols`. Obeys the tags `rx_time` and `rx_rate`. Every method is
 * thread safe.
 */
class packet_rx : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_rx>;
    static sptr make(const dsp::waveform& w, const dsp::receiver_options& options = {});

    /*!
     * From the next frame. Frames of up to 31 earlier settings that are still on their way arrive
     * too. A refused value throws std::invalid_argument, and changes nothing.
     */
    virtual void set(const dsp::waveform& w, const dsp::receiver_options& options) = 0;
    //! The same, with the options in force.
    virtual void set_waveform(const dsp::waveform& w) = 0;

    //! A detection is counted when its frame has ended.
    virtual packet_rx_counters counters() = 0;
};

} // namespace gr::sefdm
