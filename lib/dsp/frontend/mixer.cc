// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/frontend/mixer.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

void mixer::process(cf32* samples, std::size_t n)
{
    while (active() && n > 0) {
        if (d_used == block_len) {
            d_oscillator.fill(1);
            rotate(d_oscillator.data(), 0, phasor(d_turns), d_frequency, d_oscillator.data(),
                   block_len);
            d_turns = std::remainder(d_turns + d_frequency * block_len, 1.0);
            d_used = 0;
        }
        // multiply() rounds its last n % 4 products differently, so those are padded to four.
        const std::size_t count = std::min(n, block_len - d_used), whole = count / 4 * 4;
        multiply(samples, &d_oscillator[d_used], samples, whole);
        std::array<cf32, 4> rest{};
        std::copy(samples + whole, samples + count, rest.begin());
        multiply(rest.data(), &d_oscillator[d_used + whole], rest.data(), rest.size());
        std::copy_n(rest.begin(), count - whole, samples + whole);
        d_used += count;
        samples += count;
        n -= count;
    }
}

} // namespace gr::sefdm::dsp
