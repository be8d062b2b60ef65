// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/effort.h"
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

/*!
 * Finds a preamble of two identical halves in a stream, however that is chunked.
 *
 * Comparing every sample with the preamble at every frequency would be slow, so a cheap test
 * chooses where to look. The repetition_gate opens where two halves are alike. When its metric has
 * peaked, the preamble_locator finds the preamble's first sample, and the preamble_meter measures
 * it. Beside them, the faint_search looks for narrow preambles that are too weak to open the gate.
 *
 * It has three limits. A channel that fades through zero during the preamble makes the halves
 * unlike. The gate trusts a sure detection's noise level for 256 halves, so a weak frame can be
 * missed if the noise rises in that time. And a chirp that fills the band looks the same at another
 * frequency and a later time, so its offset is searched only up to half a cycle over one half.
 */
class synchronizer
{
public:
    /*!
     * `max_cfo` is in cycles a sample; a negative one means four bins of a half. When `checks` are
     * thorough, only sure detections are reported, after a wait for a better one that overlaps.
     * Quick ones are for a caller that has a CRC: it gets doubtful detections too, and all at once.
     */
    explicit synchronizer(const cvec& preamble, double max_cfo = -1,
                          effort checks = effort::thorough);
    ~synchronizer();

    //! Appends the detections that these samples settle, in order.
    void push(const cf32* samples, std::size_t n, std::vector<detection>& found);
    //! Ends the stream, or marks a gap. Indices run on.
    void flush(std::vector<detection>& found);

    /*!
     * Says that only sure preambles matter among those that start in [from, to), which saves up to
     * a sixth of the receiver's time on a weak, narrow signal. It ends any earlier such stretch at
     * `from`, and flush() ends them all. For detections that do not depend on the chunks, call it
     * before pushing `from`.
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
