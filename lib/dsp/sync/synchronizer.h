// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <cstdint>
#include <memory>

namespace gr::sefdm::dsp
{

struct detection {
    std::int64_t index = 0; //!< the preamble's first sample, along the strongest path
    double cfo = 0;         //!< cycles a sample
    float amplitude = 0;    //!< received over known preamble
    float snr_db = 0;       //!< over the preamble, in the whole sampled band
    bool sure = true;       //!< false if noise or data could have looked like this
};

//! Finds a preamble of two identical halves in a stream, however that is chunked.
class synchronizer
{
public:
    /*!
     * `max_cfo` is in cycles a sample; a negative one means four bins of a half. `eager` is for a
     * caller with its own way to check detections: it also reports those that are not sure, and
     * does not wait to see whether a better one overlaps. No faint preamble is sought within `lead`
     * samples of a sure one's start, which covers the time until expect_frame can be called.
     */
    explicit synchronizer(const cvec& preamble, double max_cfo = -1, bool eager = false,
                          int lead = 0);
    ~synchronizer();

    //! Appends the detections that these samples settle, in order.
    void push(const cf32* samples, std::size_t n, std::vector<detection>& found);
    //! Ends the stream, or marks a gap. Indices run on.
    void flush(std::vector<detection>& found);

    /*!
     * Says that only sure preambles matter among those that start in [from, to), which saves most
     * of the work that a frame's data causes. It ends any earlier such stretch at `from`, and
     * flush() ends them all. For detections that do not depend on the chunks, call it before
     * pushing `from`.
     */
    void expect_frame(std::int64_t from, std::int64_t to);

    //! No later detection has an index below this.
    std::int64_t settled() const;
    //! The most by which settled() trails the input.
    int latency() const;

private:
    struct impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::sefdm::dsp
