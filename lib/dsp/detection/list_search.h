// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/common/simd_sort.h"
#include "dsp/detection/kbest_search.h"

#include <algorithm>
#include <cstring>

//! kbest_search's inner loops, to be compiled once for each instruction set.
namespace gr::sefdm::dsp::simd
{

/*!
 * A search with K survivors, whose points become final Lag whole blocks behind the front. Floats
 * and Ints are the instruction set's own vectors, with a survivor in each lane.
 */
template <typename Floats, typename Ints, int K, int Lag, bool Priors>
class list_search
{
public:
    SEFDM_INLINE explicit list_search(const kbest_search::job& work) : d_job(work)
    {
        for (Floats& cost : d_costs)
            cost = all(vacant);
        d_costs[0][0] = 0;
    }

    SEFDM_INLINE void run()
    {
        const int size = d_job.filter.size();
        for (int k = size - 1; k >= 0; k--) {
            select(k);
            extend(k);
            if (k % lanes == 0 && k > 0)
                next_block(k);
        }
        trace(0, std::min(size, (Lag + 1) * lanes), 0);
        if (d_job.gaps)
            find_rivals();
    }

private:
    static constexpr int L = lanes_of<Floats>, V = K / L;
    //! The cost of an empty place in the list.
    static constexpr float vacant = 1e30F;
    //! A key is a cost whose last bits say which parent, and whether I and Q are second choices.
    static constexpr int second_i = K, second_q = 2 * K, tag = 4 * K - 1;
    static_assert(Lag < feedback_filter::least_span);

    struct alignas(32) path {
        block pending[Lag + 1]; //!< minus the interference of its own points, this block first
    };

    //! What the tree keeps of one subcarrier's survivors. The first is the best.
    struct alignas(32) generation {
        Floats re[V], im[V];
        Floats cost[V];       //!< above the best survivor's
        Floats first_cost[V]; //!< likewise, for the best child of each path before
        std::int32_t parent[K];
    };
    static_assert(sizeof(generation) == K * kbest_search::node_bytes);

    SEFDM_INLINE static Floats all(float x) { return x - Floats{}; }
    SEFDM_INLINE static float* flat(Floats* x) { return reinterpret_cast<float*>(x); }
    SEFDM_INLINE generation& at(int k) const { return static_cast<generation*>(d_job.tree)[k]; }

    //! The two nearest levels, the nearest's cost, and how much more the other costs.
    SEFDM_INLINE void offer(const feedback_filter::level& here, const Floats& centre, Floats& first,
                            Floats& second, Floats& cost, Floats& extra) const
    {
        if (d_job.levels.depth == 1) {
            const Ints sign = (Ints)centre & INT32_MIN;
            const auto size = (Floats)((Ints)centre ^ sign);
            first = (Floats)((Ints)all(1) | sign);
            second = -first;
            cost += here.pivot * (size - 1) * (size - 1);
            extra = 4 * here.pivot * size;
            return;
        }
        const Floats top = all(d_job.levels.top), target = centre * here.unbias;
        first = nearest_level(target, top);
        const Floats towards = first + (target > first ? all(2) : all(-2));
        second = towards * towards > top * top ? 2 * first - towards : towards;
        const Floats miss = first - centre;
        cost += here.pivot * miss * miss + here.ridge * (top * top - first * first);
        const Floats rise = (here.pivot - here.ridge) * (first + second) - 2 * here.pivot * centre;
        extra = (Floats)((Ints)(rise * (second - first)) & INT32_MAX);
    }

    //! As offer(), for subcarrier k's I (0) or Q (1). Priors can favour any level, so it tries all.
    SEFDM_INLINE void offer_with_prior(int k, int part, const Floats& centre, Floats& first,
                                       Floats& second, Floats& cost, Floats& extra) const
    {
        const feedback_filter::level& here = d_job.filter[k];
        const priors& prior = *d_job.prior;
        const float mean = part == 0 ? prior.means()[k].real() : prior.means()[k].imag();
        // pivot (x - centre)^2 - ridge (x - mean)^2, about the mean, where both may be large.
        const Floats pull = here.pivot * (centre - mean);
        Floats least = all(vacant), next = all(vacant);
        first = second = all(1);
        for (int i = 0; i < 1 << d_job.levels.depth; i++) {
            const float x = static_cast<float>(2 * i) - d_job.levels.top, away = x - mean;
            const auto unlikely = static_cast<float>(prior.costs(k, part)[i]) * d_job.scale;
            const Floats own = unlikely + ((here.pivot - here.ridge) * away - 2 * pull) * away;
            second = own < next ? all(x) : second;
            second = own < least ? first : second;
            next = lesser(greater(own, least), next);
            first = own < least ? all(x) : first;
            least = lesser(own, least);
        }
        cost += least + pull * (centre - mean);
        extra = next - least;
    }

    //! Keys need costs that are not negative, and with priors they may be.
    SEFDM_INLINE static void count_from_least(Floats* costs)
    {
        Floats least = costs[0];
        for (int i = 1; i < V; i++)
            least = lesser(costs[i], least);
        for (int i = 0; i < V; i++)
            costs[i] -= least_lane(least);
    }

    SEFDM_INLINE void select(int k)
    {
        [[maybe_unused]] const feedback_filter::level here = d_job.filter[k];
        const int lane = k & (lanes - 1);
        const block& common = d_job.v[k / lanes];
        generation& now = at(k);
        Floats costs[V], extras_i[V], extras_q[V];
        for (int i = 0; i < V; i++) {
            const path* p = d_paths[d_side] + i * L;
            Floats re = {}, im = {};
            for (int l = 0; l < L; l++) {
                re[l] = p[l].pending[0].re[lane];
                im[l] = p[l].pending[0].im[lane];
            }
            re += common.re[lane];
            im += common.im[lane];
            costs[i] = d_costs[i];
            extras_q[i] = all(vacant);
            if constexpr (Priors) {
                offer_with_prior(k, 0, re, d_re[i], d_re[V + i], costs[i], extras_i[i]);
                if (d_job.levels.count == 2)
                    offer_with_prior(k, 1, im, d_im[i], d_im[V + i], costs[i], extras_q[i]);
            } else {
                offer(here, re, d_re[i], d_re[V + i], costs[i], extras_i[i]);
                if (d_job.levels.count == 2)
                    offer(here, im, d_im[i], d_im[V + i], costs[i], extras_q[i]);
            }
        }
        if constexpr (Priors)
            count_from_least(costs);

        Ints keys[4][V];
        for (int i = 0; i < V; i++) {
            const Floats cost = costs[i], extra_i = extras_i[i], extra_q = extras_q[i];
            Ints parent = {};
            for (int l = 0; l < L; l++)
                parent[l] = l;
            parent += i * L;
            now.first_cost[i] = cost;
            // Positive floats order as their bit patterns do.
            keys[0][i] = ((Ints)cost & ~tag) | parent;
            keys[1][i] = ((Ints)(cost + extra_i) & ~tag) | parent | second_i;
            keys[2][i] = ((Ints)(cost + extra_q) & ~tag) | parent | second_q;
            keys[3][i] = ((Ints)(cost + extra_i + extra_q) & ~tag) | parent | second_i | second_q;
        }
        if constexpr (V <= 2) {
#pragma GCC unroll 4
            for (Ints* list : keys)
                sort<V>(list);
        } else {
            for (Ints* list : keys)
                sort<V>(list);
        }
        for (int half = 0; half < 4; half += 2) {
            keep_least<V>(keys[half], keys[half + 1]);
            sort_bitonic<V>(keys[half]);
        }
        keep_least<V>(keys[0], keys[2]);

        // The best key is a first choice, so it has stayed at the front.
        const float best = ((Floats)(keys[0][0] & ~tag))[0];
        for (int i = 0; i < V; i++) {
            std::memcpy(d_keys + i * L, &keys[0][i], sizeof(Ints));
            const Ints parent = keys[0][i] & (K - 1);
            std::memcpy(now.parent + i * L, &parent, sizeof parent);
            now.cost[i] = d_costs[i] = lesser((Floats)(keys[0][i] & ~tag) - best, all(vacant));
            now.first_cost[i] -= best;
        }
    }

    SEFDM_INLINE void extend(int k)
    {
        block taps[Lag + 1];
        for (int b = 0; b <= Lag; b++)
            taps[b] = {d_job.filter.column(k)[b].re, d_job.filter.column(k)[b].im};
        const path* before = d_paths[d_side];
        d_side ^= 1;
        path* after = d_paths[d_side];
        generation& now = at(k);
        for (int s = 0; s < K; s++) {
            const std::uint32_t key = d_keys[s], parent = key % K;
            const float re = flat(d_re)[key % (2 * K)];
            const float im = flat(d_im)[parent + (key & second_q) / 2];
            for (int b = 0; b <= Lag; b++)
                after[s].pending[b] = less_scaled(before[parent].pending[b], taps[b], re, im);
            flat(now.re)[s] = re;
            flat(now.im)[s] = im;
        }
    }

    //! Writes the points of survivor `s` at `first`, and of its ancestors up to `end`.
    SEFDM_INLINE void trace(int first, int end, int s) const
    {
        for (int k = first; k < end; s = at(k++).parent[s])
            d_job.x[k] = {flat(at(k).re)[s], flat(at(k).im)[s]};
    }

    SEFDM_INLINE void next_block(int front)
    {
        for (path& p : d_paths[d_side]) {
            for (int b = 0; b < Lag; b++)
                p.pending[b] = {p.pending[b + 1].re, p.pending[b + 1].im};
            p.pending[Lag] = block{};
        }
        const int first = front + Lag * lanes, end = std::min(first + lanes, d_job.filter.size());
        if (first >= end)
            return;

        // Only the descendants of the best path's ancestor in the final block go on.
        int kept = 0;
        for (int s = 0; s < K; s++) {
            int ancestor = s;
            for (int k = 0; k < Lag * lanes; k++)
                ancestor = at(front + k).parent[ancestor];
            kept = s == 0 ? ancestor : kept;
            flat(d_costs)[s] += vacant * static_cast<float>(ancestor != kept);
        }
        trace(first, end, kept);

        const int home = first / lanes;
        for (int b = Lag + 1; b < std::min(d_job.filter.span(), home + 1); b++) {
            block sum = {};
            for (int k = first; k < end; k++)
                sum = less_scaled(sum, d_job.filter.column(k)[b], d_job.x[k].real(),
                                  d_job.x[k].imag());
            d_job.v[home - b].re += sum.re;
            d_job.v[home - b].im += sum.im;
        }
    }

    //! For each bit of one axis, the least of `behind` among the survivors that differ from `x`.
    SEFDM_INLINE void axis_gaps(const Floats* levels, float x, const Floats* behind,
                                float* gaps) const
    {
        // The bit map is a reflected Gray code, less some inversions that a comparison ignores.
        const axis& map = d_job.levels;
        Ints changed[V];
        for (int i = 0; i < V; i++) {
            const Ints rank =
                __builtin_convertvector(levels[i] + map.top, Ints) ^ static_cast<int>(x + map.top);
            changed[i] = rank ^ rank >> 1;
        }
        for (int d = 0; d < map.depth; d++) {
            Floats least = all(vacant);
            for (int i = 0; i < V; i++)
                least = lesser((changed[i] & 1 << (map.depth - d)) != 0 ? behind[i] : least, least);
            gaps[d * map.count] = least_lane(least);
        }
    }

    //! From the leaves to the root, each node takes the least gap among its descendants.
    SEFDM_INLINE void find_rivals() const
    {
        Floats behind[V], inherited[V];
        std::copy_n(at(0).cost, V, behind);
        float* gaps = d_job.gaps;
        for (int k = 0, winner = 0;; k++, gaps += d_job.levels.bits()) {
            generation& now = at(k);
            axis_gaps(now.re, flat(now.re)[winner], behind, gaps);
            if (d_job.levels.count == 2)
                axis_gaps(now.im, flat(now.im)[winner], behind, gaps + 1);
            if (k + 1 == d_job.filter.size())
                return;

            for (Floats& gap : inherited)
                gap = all(vacant);
            for (int s = 0; s < K; s++)
                flat(inherited)[now.parent[s]] =
                    lesser(flat(behind)[s], flat(inherited)[now.parent[s]]);
            // A path with no child ends at its best child, or where it was if it was dropped.
            generation& before = at(k + 1);
            const int next = now.parent[winner];
            for (int i = 0; i < V; i++) {
                const Floats last = now.first_cost[i] < vacant / 2
                                        ? now.first_cost[i] - flat(now.cost)[winner]
                                        : before.cost[i] - flat(before.cost)[next];
                behind[i] = inherited[i] < vacant / 2 ? inherited[i] : last;
            }
            winner = next;
        }
    }

    const kbest_search::job d_job;
    int d_side = 0;
    path d_paths[2][K] = {};
    alignas(32) Floats d_costs[V];
    //! Each path's first choice, then each one's second.
    alignas(32) Floats d_re[2 * V] = {}, d_im[2 * V] = {};
    std::uint32_t d_keys[K] = {};
};

} // namespace gr::sefdm::dsp::simd
