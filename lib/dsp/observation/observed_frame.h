// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/numeric.h"

#include <numeric>

namespace gr::sefdm::dsp
{

//! One data symbol's quality. Variances are those of the noise in y = A s + noise.
struct observed_symbol {
    float noise_var = 0;   //!< with all that the observer is unsure of
    float thermal_var = 0; //!< without that: it changes less from symbol to symbol
    float snr = 0;         //!< a point's mean energy over `noise_var`
    bool absent = false;   //!< the signal had gone, so there is nothing to detect
};

//! A frame's data symbols, each reduced to z = G s + noise. Its source gives each symbol's G.
struct observed_frame {
    int size = 0; //!< N
    std::vector<observed_symbol> symbols;
    cvec values; //!< z, symbol after symbol
    //! Whether z holds echoes of earlier symbols, which surer points would cancel better.
    bool echoes = false;
    //! Whether the gain is in such doubt between pilots that decisions would follow it better.
    bool unsteady = false;

    int count() const { return static_cast<int>(symbols.size()); }
    cf32* z(int symbol) { return &values[static_cast<std::size_t>(symbol) * size]; }
    const cf32* z(int symbol) const { return &values[static_cast<std::size_t>(symbol) * size]; }
};

//! What a decoder believes was sent, for the observer to learn from.
struct soft_points {
    cvec means; //!< N a data symbol
    //! The mean variance of each symbol's points. Empty if the means are a detector's decisions.
    std::vector<float> variances;

    bool decided() const { return variances.empty(); }
    float variance(int symbol) const { return decided() ? 0 : variances[symbol]; }
    float mean_variance() const
    {
        return decided() ? 0
                         : std::accumulate(variances.begin(), variances.end(), 0.0F) /
                               static_cast<float>(variances.size());
    }
};

} // namespace gr::sefdm::dsp
