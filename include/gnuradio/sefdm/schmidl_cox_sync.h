// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::sefdm
{

/*!
 * Passes every sample at its own index, and tags each preamble's first with `frame_start`.
 *
 * The tag's value is a dictionary of `cfo` (cycles a sample), `amplitude` and `snr_db`.
 */
class schmidl_cox_sync : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<schmidl_cox_sync>;

    //! `preamble` has two identical halves. `max_cfo` is in cycles a sample; a negative one means
    //! four bins of a half.
    static sptr make(const std::vector<gr_complex>& preamble, double max_cfo = -1);

    //! From the next sample. A refused value changes nothing.
    virtual void set(const std::vector<gr_complex>& preamble, double max_cfo = -1) = 0;
};

} // namespace gr::sefdm
