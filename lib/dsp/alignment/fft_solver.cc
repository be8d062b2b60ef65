// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/alignment/solver.h"
#include "dsp/channel/fir.h"

#include <algorithm>
#include <numeric>

namespace gr::sefdm::dsp
{

namespace
{

constexpr float max_fft_power = 0.5F;

/*!
 * What the receiver lacks lies around a symbol's two edges. Each edge's part goes through the
 * channel's inverse in a DFT buffer that has the edge in its middle, so that the inverse may be
 * causal, anticausal or both.
 */
class fft_solver final : public alignment_solver
{
public:
    fft_solver(const waveform& w, int length)
        : d_q(w.symbol_len), d_circular(w.orthogonal()), d_half(alignment_reach(w)),
          d_length(length < 2 * d_half ? length : 0), d_inverse(fft::fast_size(2 * d_half)),
          d_probes(probe_symbols(w)), d_taper(d_half / 4), d_spectrum(d_inverse.transform().size())
    {
        for (std::size_t k = 0; k < d_taper.size(); k++) {
            const double rise = std::sin(pi / 2 * (k + 0.5) / d_taper.size());
            d_taper[k] = static_cast<float>(rise * rise);
        }
    }

    int reach() const override { return d_length > 0 ? std::min(d_length, d_half) : d_half; }

    float set_channel(const unit_channel& unit) override
    {
        d_channel = unit.channel;
        d_inverse.set_channel(d_channel, unit.noise_var);
        d_edges.clear();
        const bool tail = d_channel.last() > 0, head = d_channel.first < 0;
        if (tail || (head && d_circular))
            d_edges.push_back({d_q, -d_half, 2 * d_half});
        if (head && !d_circular)
            d_edges.push_back({0, -d_half, 2 * d_half});

        const float power = bound_power();
        return d_length > 0 ? place_windows() : power;
    }

    void add(const cf32* block, cf32* out) override
    {
        for (const edge& e : d_edges) {
            const cf32* signal = solve(e, block) + e.from;
            add_scaled(1, signal, out + e.position + e.from, e.count);
            if (d_circular)
                add_scaled(-1, signal, out + e.from, e.count);
        }
    }

private:
    struct edge {
        int position;    //!< 0 or Q
        int from, count; //!< the samples that are kept, counted from the edge
    };

    //! At alpha 1 the signal at the start is that at the end, negated.
    float copies() const { return d_circular ? 2 : 1; }

    //! Puts what the receiver lacks at this edge in the DFT buffer. Returns the edge there.
    cf32* load_echo(const edge& e, const cf32* block)
    {
        fft& transform = d_inverse.transform();
        std::fill_n(transform.time(), transform.size(), cf32());
        cf32* echo = transform.time() + d_half;
        const int first = std::min(d_channel.first, 0), last = std::max(d_channel.last(), 0);
        if (e.position != 0)
            convolve(d_channel, block, d_q, d_q, d_q + last, echo);
        if (e.position == 0 || d_circular)
            convolve(d_channel, block, d_q, first, 0, echo + first);
        if (d_circular) {
            // An echo longer than a symbol wraps more than once.
            for (int k = last - 1; k >= d_q; k--)
                echo[k - d_q] += echo[k];
            for (int k = first; k < -d_q; k++)
                echo[k + d_q] += echo[k];
        }
        // The echo is to be cancelled, except that precursors are to reappear at the end.
        for (int k = d_circular ? 0 : first; k < last; k++)
            echo[k] = -echo[k];
        return echo;
    }

    const cf32* solve(const edge& e, const cf32* block)
    {
        cf32* signal = load_echo(e, block);
        d_inverse.apply();
        // Near a null the inverse rings past the buffer. Fading it out leaves an error at the
        // null's frequency alone, where a cut would leave one across the band.
        for (int k = 0; k < static_cast<int>(d_taper.size()); k++) {
            signal[k - d_half] *= d_taper[k];
            signal[d_half - 1 - k] *= d_taper[k];
        }
        return signal;
    }

    float bound_power()
    {
        fft& transform = d_inverse.transform();
        std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0F);
        for (const edge& e : d_edges) {
            for (const cvec& probe : d_probes) {
                load_echo(e, probe.data());
                transform.forward();
                const cf32* bins = transform.freq();
                for (std::size_t k = 0; k < d_spectrum.size(); k++)
                    d_spectrum[k] += abs2(bins[k]);
            }
        }
        const auto power = [&](float ridge) {
            return copies() * d_inverse.output_energy(d_spectrum, ridge);
        };
        d_inverse.set_ridge(bounding_ridge(d_inverse.ridge(), max_fft_power, power));
        return power(d_inverse.ridge());
    }

    //! Keeps, of the windows that touch each edge, the one with most energy. Returns that energy.
    float place_windows()
    {
        double kept = 0;
        for (edge& e : d_edges) {
            std::vector<double> totals(2 * d_half + 1);
            for (const cvec& probe : d_probes) {
                const cf32* signal = solve(e, probe.data());
                for (int k = -d_half; k < d_half; k++)
                    totals[d_half + k + 1] += abs2(signal[k]);
            }
            std::partial_sum(totals.begin(), totals.end(), totals.begin());
            double best = -1;
            for (int from = -reach(); from + d_length <= reach(); from++) {
                const double inside = totals[d_half + from + d_length] - totals[d_half + from];
                if (inside > best) {
                    best = inside;
                    e.from = from;
                }
            }
            e.count = d_length;
            kept += best;
        }
        return copies() * static_cast<float>(kept);
    }

    int d_q;
    bool d_circular;
    int d_half, d_length;
    channel_inverse d_inverse;
    std::vector<cvec> d_probes;
    std::vector<float> d_taper, d_spectrum;
    channel_taps d_channel;
    std::vector<edge> d_edges;
};

} // namespace

std::unique_ptr<alignment_solver> make_fft_solver(const waveform& w, int length)
{
    return std::make_unique<fft_solver>(w, length);
}

} // namespace gr::sefdm::dsp
