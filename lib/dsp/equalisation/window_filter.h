// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/channel/fir.h"
#include "dsp/common/fft.h"

#include <optional>

namespace gr::sefdm::dsp
{

//! H and its adjoint: the channel from `len` transmitted samples to a window of received ones.
class window_filter
{
public:
    void set(const channel_taps& channel, int len, sample_window window);

    void forward(const cf32* sent, cf32* received)
    {
        apply(false, sent, d_len, received, d_window_len);
    }
    void adjoint(const cf32* received, cf32* sent)
    {
        apply(true, received, d_window_len, sent, d_len);
    }

private:
    //! The taps that are not zero, applied one by one to an input between runs of zeros.
    struct direct_form {
        void set(const channel_taps& channel, bool adjoint, int shift, int in_len, int out_len);

        cvec gains, padded;
        std::vector<int> offsets;
        int lead = 0;
    };

    void apply(bool adjoint, const cf32* in, int in_len, cf32* out, int out_len);

    direct_form d_forward, d_adjoint;
    int d_len = 0, d_window_len = 0;
    std::optional<fft> d_fft;
    cvec d_response; //!< empty where the taps are few enough to apply one by one
};

} // namespace gr::sefdm::dsp
