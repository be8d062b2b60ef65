// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/gram_model.h"

namespace gr::sefdm::dsp
{

//! One receiver's way of reducing a symbol's window to z = G s + noise.
class symbol_model : public gram_model
{
public:
    virtual void match(const cf32* window, cf32* z) = 0;
    //! G[i, i].
    virtual const std::vector<float>& column_energies() const = 0;
    //! The noise variance in z, over that of a received sample.
    virtual float noise_gain() const = 0;
};

} // namespace gr::sefdm::dsp
