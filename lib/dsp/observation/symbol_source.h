// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/gram_model.h"
#include "dsp/observation/observed_frame.h"

#include <functional>

namespace gr::sefdm::dsp
{

/*!
 * All that a decoder sees of a frame: each symbol as z = G s + noise. It takes the symbols either
 * all at once or in order, and hands back what it has learnt of their points. What the source makes
 * of those, and when, is its own affair. A source that is an explicit matrix needs only the first
 * two methods.
 */
class symbol_source
{
public:
    virtual ~symbol_source() = default;

    struct symbol_gram {
        gram_model& gram;
        std::uint64_t revision; //!< above 0, and changes whenever G does
    };
    enum class progress : std::uint8_t { fast, slow, stalled };

    virtual const observed_frame& frame() const = 0;
    //! A symbol's G. It holds until the next call of any method but frame().
    virtual symbol_gram model(int symbol) = 0;

    //! Fills frame(). Unless null, `points` cancel each symbol's echo in the next.
    virtual void observe(const soft_points* /*points*/) {}

    /*!
     * Offers the points after a round of decoding. They are worked out only if they are asked for.
     * Returns whether frame() has changed enough to set a stalled decoder moving again.
     */
    virtual bool revise(const std::function<const soft_points&()>& /*points*/, progress /*state*/)
    {
        return false;
    }

    /*!
     * Fills frame() from its start, and calls `detect` for each run of symbols that share a G.
     * That writes their points into `decided`, which the next symbols are observed with. It may be
     * called for a symbol again, and ends the pass by returning false.
     */
    virtual void observe_in_order(const cf32* /*decided*/,
                                  const std::function<bool(int first, int count)>& detect)
    {
        for (int k = 0; k < frame().count() && detect(k, 1);)
            k++;
    }
};

} // namespace gr::sefdm::dsp
