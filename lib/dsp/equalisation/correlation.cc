// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/equalisation/correlation.h"

namespace gr::sefdm::dsp
{

correlation_model::correlation_model(const waveform& w) : d_w(w), d_modem(w), d_block(w.symbol_len)
{
}

void correlation_model::band(int width, cf64* out)
{
    const int n = size();
    const double q = d_w.symbol_len, v = d_w.dft_len();
    // The mean of exp(2j pi k t / V) over the Q samples, for subcarriers k bins apart.
    std::vector<cf64> means(std::min(width + 1, n) + d_w.dc_gap, 1);
    for (int k = 1; k < static_cast<int>(means.size()); k++)
        means[k] = (1.0 - phasor(k * q / v)) / (q * (1.0 - phasor(k / v)));
    for (int i = 0; i < n; i++)
        for (int j = i; j <= i + width; j++)
            *out++ = j < n ? means[d_w.bin(j) - d_w.bin(i)] : 0;
}

void correlation_model::apply(const cf32* s, cf32* out)
{
    d_modem.modulate(s, d_block.data());
    d_modem.demodulate(d_block.data(), d_w.symbol_len, out);
}

} // namespace gr::sefdm::dsp
