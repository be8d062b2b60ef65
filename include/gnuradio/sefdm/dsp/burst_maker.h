// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/transmitter.h>

#include <chrono>
#include <optional>

namespace gr::sefdm::dsp
{

class resampler;

struct burst_options {
    transmitter_options frames;
    double stream_rate = 0; //!< the radio's; 0 is the waveform's
    //! Zeros on each side of a frame, in which a radio can switch on and off. None is 100 us.
    std::optional<double> pad_s;
    std::optional<int> pad_before, pad_after; //!< in samples of the stream, in place of pad_s
    std::optional<double> report_lifetime;    //!< seconds of wall-clock time. None is 1.
};

//! Zeros, a frame, zeros. Lengths are in samples of the stream.
struct burst {
    std::int64_t pad_before = 0, pad_after = 0;
    std::vector<cf32> samples;    //!< the frame, with the ringing of its filters
    std::int64_t frame_start = 0; //!< in the burst: the sample that a receiver gives as its index
    std::uint16_t sequence = 0;
    bool aligned = false;
    std::string report_error; //!< why the newest report could not be aligned to, if it could not

    std::int64_t size() const
    {
        return pad_before + static_cast<std::int64_t>(samples.size()) + pad_after;
    }
    //! Writes the burst's samples from `first` to `first + count`.
    void copy(std::int64_t first, std::int64_t count, cf32* out) const;
};

//! A transmitter as a radio needs it: whole padded bursts at the radio's rate, aligned only while
//! the channel report is fresh.
class burst_maker
{
public:
    burst_maker(const waveform& w, const burst_options& options);
    ~burst_maker();

    //! Throws std::invalid_argument for a payload that no frame carries.
    burst make(const std::uint8_t* payload, std::size_t size, const frame_mode& mode = {});

    //! Aligns from the next burst, until the report's lifetime is over. This is cheap: only the
    //! newest report before a burst is worked on.
    void set_report(channel_report report);
    void clear_report();

    transmitter& frames() { return d_transmitter; }
    double stream_rate() const { return d_rate; }

private:
    using wall_clock = std::chrono::steady_clock;

    //! Returns why a new report was refused, or nothing.
    std::string update_channel();
    void resample(burst& made);

    transmitter d_transmitter;
    double d_rate, d_lifetime_s;
    int d_pad_before, d_pad_after;
    std::unique_ptr<resampler> d_resampler;
    std::optional<channel_report> d_report; //!< not yet given to the transmitter
    wall_clock::time_point d_report_time;
};

} // namespace gr::sefdm::dsp
