// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/alignment/solver.h"
#include "dsp/channel/fir.h"
#include "dsp/common/names.h"

#include <algorithm>

namespace gr::sefdm::dsp
{

namespace
{

constexpr float max_least_squares_power = 1;
constexpr int max_taps = 513; // the factor takes Q taps^2 operations

//! a = (H^H H)^-1 H^H e, as published. H^H H is banded, and so is its Cholesky factor.
class least_squares_solver final : public alignment_solver
{
public:
    explicit least_squares_solver(const waveform& w)
        : d_q(w.symbol_len), d_circular(w.orthogonal()), d_probes(probe_symbols(w)), d_signal(d_q)
    {
    }

    int reach() const override { return 0; }

    float set_channel(const unit_channel& unit) override
    {
        if (unit.channel.size() > max_taps)
            refuse("taps has ", unit.channel.size(), " values; least-squares takes at most ",
                   max_taps);
        d_channel = unit.channel;
        d_first = std::min(d_channel.first, 0);
        d_last = std::max(d_channel.last(), 0);
        d_band = std::min(d_channel.size(), d_q);
        d_lags.assign(d_band, cf64());
        for (int lag = 0; lag < d_band; lag++)
            for (int j = lag; j < d_channel.size(); j++)
                d_lags[lag] += cf64(d_channel.taps[j]) * std::conj(cf64(d_channel.taps[j - lag]));

        float power = 0, factored = -1;
        const auto power_at = [&](float ridge) {
            factor(factored = ridge);
            power = 0;
            for (const cvec& probe : d_probes) {
                solve(probe.data());
                for (const cf64 sample : d_signal)
                    power += static_cast<float>(abs2(sample));
            }
            return power;
        };
        const float ridge = bounding_ridge(1e-12F, max_least_squares_power, power_at);
        return ridge == factored ? power : power_at(ridge);
    }

    void add(const cf32* block, cf32* out) override
    {
        solve(block);
        for (int k = 0; k < d_q; k++)
            out[k] += cf32(d_signal[k]);
    }

private:
    //! L[i, j], for i - d_band < j <= i.
    cf64& lower(int i, int j) { return d_factor[(i + 1) * d_band - 1 - (i - j)]; }
    int row_start(int i) const { return std::max(i - d_band + 1, 0); }

    //! L L^H = H^H H + ridge I. The diagonal holds its reciprocal.
    void factor(double ridge)
    {
        d_factor.resize(static_cast<std::size_t>(d_q) * d_band);
        for (int i = 0; i < d_q; i++) {
            for (int j = row_start(i); j <= i; j++) {
                cf64 rest = d_lags[i - j];
                for (int k = row_start(i); k < j; k++)
                    rest -= lower(i, k) * std::conj(lower(j, k));
                lower(i, j) = j < i ? rest * lower(j, j).real()
                                    : 1 / std::sqrt(std::max(rest.real() + ridge, ridge));
            }
        }
    }

    void solve(const cf32* block)
    {
        d_error.assign(d_q + d_last - d_first, cf32());
        cf32* error = d_error.data() - d_first;
        for (const auto& [from, to] : {std::pair(d_first, 0), std::pair(d_q, d_q + d_last)}) {
            convolve(d_channel, block, d_q, from, to, error + from);
            for (int k = from; k < to; k++) {
                if (d_circular)
                    error[wrap(k, d_q)] += error[k];
                error[k] = -error[k];
            }
        }
        for (int i = 0; i < d_q; i++) {
            cf64 rest;
            for (int j = 0; j < d_channel.size(); j++)
                rest += std::conj(cf64(d_channel.taps[j])) * cf64(error[i + d_channel.first + j]);
            for (int k = row_start(i); k < i; k++)
                rest -= lower(i, k) * d_signal[k];
            d_signal[i] = rest * lower(i, i).real();
        }
        for (int i = d_q - 1; i >= 0; i--) {
            d_signal[i] *= lower(i, i).real();
            for (int k = row_start(i); k < i; k++)
                d_signal[k] -= std::conj(lower(i, k)) * d_signal[i];
        }
    }

    int d_q;
    bool d_circular;
    std::vector<cvec> d_probes;
    channel_taps d_channel;
    int d_first = 0, d_last = 0, d_band = 0;
    std::vector<cf64> d_signal, d_lags, d_factor;
    cvec d_error;
};

} // namespace

std::unique_ptr<alignment_solver> make_least_squares_solver(const waveform& w)
{
    return std::make_unique<least_squares_solver>(w);
}

} // namespace gr::sefdm::dsp
