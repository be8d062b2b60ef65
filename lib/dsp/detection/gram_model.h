// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

namespace gr::sefdm::dsp
{

/*!
 * G = A^H A of y = A s + noise. With z = A^H y it is all that a detector needs, and a wideband
 * model can give it without ever forming A.
 */
class gram_model
{
public:
    virtual ~gram_model() = default;

    //! N, the columns of A.
    virtual int size() const = 0;
    //! Whether the columns are orthogonal, as in plain OFDM.
    virtual bool diagonal() const = 0;
    //! out[i * (width + 1) + k] = G[i, i + k] for k = 0..width, and 0 past the last column.
    virtual void band(int width, cf64* out) = 0;
    //! out = G s, with nothing left out.
    virtual void apply(const cf32* s, cf32* out) = 0;
};

} // namespace gr::sefdm::dsp
