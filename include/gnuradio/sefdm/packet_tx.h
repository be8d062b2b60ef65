// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/waveform.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::sefdm
{

//! What a full queue does: holds the sender back, or drops its own oldest payload.
enum class full_queue : std::uint8_t { wait, drop };

struct packet_tx_options {
    //! Zeros around each frame, in samples of the stream. The default is 100 us.
    std::optional<int> pad_before, pad_after;
    std::string length_tag = "packet_len";
    //! The radio's time for the first burst, in seconds. If set, every burst carries `tx_time`.
    std::optional<double> start_time;
    double burst_interval = 0;         //!< the least time between timed bursts' starts, in seconds
    std::string alignment = "mmse";    //!< the method for guard `as`
    double report_lifetime = 1;        //!< seconds of wall-clock time
    std::size_t max_queued = 64 << 20; //!< bytes of waiting payloads, plus 256 for each
    bool shaped = false;               //!< whether a filter confines the spectrum
    double stream_rate = 0;            //!< the radio's sample rate; 0 is the waveform's
    bool continuous = false;           //!< whether zeros fill the time between bursts
    full_queue when_full = full_queue::wait;
};

struct packet_tx_counters {
    std::uint64_t sent = 0;
    std::uint64_t aligned = 0;  //!< of those sent
    std::uint64_t rejected = 0; //!< not bytes, of a length that no frame carries, or badly timed
    std::uint64_t dropped = 0;  //!< because the queue was full, or the stream had ended
    std::uint64_t reports = 0;
    std::uint64_t bad_reports = 0;
    std::uint64_t samples = 0; //!< in the bursts begun so far, padding included
    std::uint64_t resent = 0;  //!< bursts that a restart of the flowgraph cut, sent again whole
};

/*!
 * PDUs or strings on `pdus` to padded bursts, each with a length tag on its first sample, and with
 * a `tx_time` tag if the PDU's metadata has that key. The metadata may also give the frame's
 * `sequence`, `modulation`, `fec` and `pilot_spacing`.
 *
 * Takes channel reports on `channel`, and publishes each payload on `sent` as its burst begins.
 * Ends after its last sample once the blocks that feed it have ended. Every method is thread safe.
 */
class packet_tx : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<packet_tx>;
    static sptr make(const dsp::waveform& w, const packet_tx_options& options = {});

    //! Queues a payload as a connected block would, waiting while a full queue drains.
    virtual void send(const std::uint8_t* payload, std::size_t size) = 0;
    //! Ends the stream after what is queued.
    virtual void finish() = 0;

    //! From the next frame. A refused value throws std::invalid_argument, and changes nothing.
    virtual void set(const dsp::waveform& w, const packet_tx_options& options) = 0;
    //! The same, with the options in force.
    virtual void set_waveform(const dsp::waveform& w) = 0;
    //! Times the next burst, and all after it, from this many seconds on the radio's clock.
    virtual void set_start_time(double seconds) = 0;

    //! Payloads whose bursts have not begun.
    virtual std::size_t queued() = 0;
    virtual packet_tx_counters counters() = 0;
};

} // namespace gr::sefdm
