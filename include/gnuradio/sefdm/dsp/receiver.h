// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/channel_report.h>
#include <gnuradio/sefdm/dsp/receiver_counters.h>
#include <gnuradio/sefdm/dsp/receiver_options.h>

#include <limits>
#include <memory>
#include <optional>

namespace gr::sefdm::dsp
{

//! A frame whose header decoded and whose samples all arrived.
struct packet {
    std::vector<std::uint8_t> payload;
    bool crc_ok = false;    //!< if not, `payload` is only the best guess, for counting bit errors
    std::int64_t index = 0; //!< the frame's first sample, counted from the start of the stream
    std::uint16_t sequence = 0;
    bool aligned = false;
    double cfo_hz = 0;
    double snr_db = 0;         //!< the burst's mean sample power over the noise variance
    std::vector<cf32> symbols; //!< data points with their interference cancelled, for plots

    modulation_kind modulation = modulation_kind::qpsk; //!< as the header names it
    fec_kind fec = fec_kind::none;                      //!< as the header names it
    std::int64_t length = 0;                            //!< of the frame, in samples of the stream
    int rounds = 0;                                     //!< between detector and decoder
    //! The transmitter's carrier leak over the burst's power; -inf where none could be measured.
    double leak_db = -std::numeric_limits<double>::infinity();
    channel_report channel; //!< what the frame's training showed; no taps if that was nothing
    //! The frame's mean power, noise included, in dB over that of a sample of magnitude 1.
    double level_dbfs = -std::numeric_limits<double>::infinity();
    int pilot_spacing = 6; //!< as the header names it
    //! The points of `symbols` before detection: equalised, but with their interference.
    std::vector<cf32> raw_symbols;
};

//! A detection that gave no packet.
struct loss {
    enum class reason : std::uint8_t { header_error, unsupported, truncated, given_up };

    std::int64_t index = 0; //!< as for a packet
    reason cause = reason::header_error;
    double snr_db = 0; //!< over the preamble
    double cfo_hz = 0;
};

//! The streaming packet receiver. Its output does not depend on how the input is chunked.
class receiver
{
public:
    explicit receiver(const waveform& w, const receiver_options& options = {});
    ~receiver();
    receiver(receiver&&) noexcept;
    receiver& operator=(receiver&&) noexcept;

    //! The frames that these samples complete, in order, including those with a bad CRC. With
    //! more than one thread, frames that are still being decoded come from a later call.
    std::vector<packet> receive(const cf32* samples, std::size_t n);

    //! Ends the stream, or marks a gap in it: decodes what can be, and starts afresh. Sample
    //! indices and counters run on.
    std::vector<packet> flush();

    //! The frames that other threads have finished. With `wait`, all that they were given.
    std::vector<packet> collect(bool wait);

    //! The losses since the last call, or the last 4096 of them.
    std::vector<loss> take_losses();

    //! From the last frame whose header decoded.
    const std::optional<channel_report>& channel() const;
    const receiver_counters& counters() const;

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::sefdm::dsp
