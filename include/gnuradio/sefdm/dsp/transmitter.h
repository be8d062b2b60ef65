// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/channel_report.h>

#include <memory>
#include <optional>

namespace gr::sefdm::dsp
{

struct transmitter_options {
    std::string alignment = "mmse"; //!< the method for guard `as`
    //! A report is stale once this many frames have been sent with it.
    int max_report_age = 256;
    //! Whether a filter confines each frame's spectrum. A receiver need not be told.
    bool shaped = false;
};

//! What one frame may have in place of the waveform's own. Its header tells the receiver.
struct frame_mode {
    std::optional<modulation_kind> modulation;
    std::optional<fec_kind> fec;
    std::optional<int> pilot_spacing;
};

//! Payloads to frames, as docs/formats.md defines them.
class transmitter
{
public:
    explicit transmitter(const waveform& w, const transmitter_options& options = {});
    ~transmitter();
    transmitter(transmitter&&) noexcept;
    transmitter& operator=(transmitter&&) noexcept;

    /*!
     * One frame, without padding, with I and Q inside +-1. Throws std::invalid_argument unless
     * `size` is from 1 to max_payload().
     */
    std::vector<cf32> transmit(const std::uint8_t* payload, std::size_t size,
                               const frame_mode& mode = {});

    //! Aligns from the next frame, if the guard is `as`. An invalid report clears the old one,
    //! and then throws std::invalid_argument.
    void set_channel(const channel_report& report);
    //! Goes back to sending as `none`.
    void clear_channel();

    //! The number that the next frame carries.
    std::uint16_t sequence() const;
    void set_sequence(std::uint16_t sequence);

    //! Whether the last frame was aligned.
    bool aligned() const;
    //! The last frame's alignment energy over the energy of the symbols that it aligned.
    double alignment_power() const;

    //! 4096, unless so long a frame would pass 2^25 samples.
    std::size_t max_payload(const frame_mode& mode = {}) const;
    //! Samples in the frame for a payload of `size` bytes, with the ringing on both sides.
    std::size_t frame_len(std::size_t size, const frame_mode& mode = {}) const;
    //! The samples that shaping adds to each end of a frame. A packet's index lies after them.
    std::size_t ringing() const;

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::sefdm::dsp
