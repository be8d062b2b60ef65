// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sefdm/dsp/impairment_settings.h>
#include <gnuradio/sync_block.h>

namespace gr::sefdm
{

//! The faults of two radios and a shared band, on a stream of samples. Tags keep their places.
class impairments : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<impairments>;
    static sptr make(const dsp::impairment_settings& settings, std::uint64_t seed = 0);

    //! From the next samples. Thread safe.
    virtual void set_settings(const dsp::impairment_settings& settings) = 0;
};

} // namespace gr::sefdm
