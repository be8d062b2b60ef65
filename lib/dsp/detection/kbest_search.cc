// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/kbest_search.h"

#include "dsp/detection/sorting_network.h"

#include <algorithm>
#include <cstring>
#include <limits>

namespace gr::sefdm::dsp
{

namespace
{
using namespace simd;

//! The cost of an empty place in the list.
constexpr float vacant = 1e30F;

struct job {
    const feedback_filter& filter;
    const axis& levels;
    int survivors;
    block* v;
    kbest_search::tree& tree;
    cf32* x;
};

//! A search with 8 V survivors, whose points become final Lag whole blocks behind the front.
template <int V, int Lag>
class list_search
{
public:
    SEFDM_INLINE explicit list_search(const job& work) : d_job(work)
    {
        for (floats& cost : d_costs)
            cost = splat(vacant);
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
        trace(0, std::min(size, (Lag + 1) * lanes));
    }

private:
    static constexpr int K = V * lanes;
    //! A key is a cost whose last bits say which parent, and whether I and Q are second choices.
    static constexpr int second_i = K, second_q = 2 * K, tag = 4 * K - 1;
    static_assert(Lag < feedback_filter::least_span);

    struct alignas(32) path {
        block pending[Lag + 1]; //!< minus the interference of its own points, this block first
    };

    //! The two nearest levels, the nearest's cost, and how much more the other costs.
    SEFDM_INLINE void offer(const feedback_filter::level& at, const floats& centre, floats& first,
                            floats& second, floats& cost, floats& extra) const
    {
        const floats top = splat(d_job.levels.top), target = centre * at.unbias;
        first = nearest_level(target, top);
        const floats towards = first + (target > first ? splat(2) : splat(-2));
        second = towards * towards > top * top ? 2 * first - towards : towards;
        const floats miss = first - centre;
        cost += at.pivot * miss * miss + at.ridge * (top * top - first * first);
        const floats rise = (at.pivot - at.ridge) * (first + second) - 2 * at.pivot * centre;
        extra = greater(rise * (second - first), splat(0));
    }

    SEFDM_INLINE void select(int k)
    {
        const feedback_filter::level at = d_job.filter[k];
        const int lane = k % lanes;
        const block& common = d_job.v[k / lanes];
        const bool real = d_job.levels.count == 1;
        ints keys[4][V];
        floats first_costs[V];
        for (int i = 0; i < V; i++) {
            const path* p = d_paths[d_side] + i * lanes;
            floats re, im, cost = d_costs[i], extra_i, extra_q = splat(vacant);
            for (int l = 0; l < lanes; l++) {
                re[l] = p[l].pending[0].re[lane];
                im[l] = p[l].pending[0].im[lane];
            }
            offer(at, re + common.re[lane], d_re[i], d_re[V + i], cost, extra_i);
            if (!real)
                offer(at, im + common.im[lane], d_im[i], d_im[V + i], cost, extra_q);
            first_costs[i] = cost;
            // Positive floats order as their bit patterns do.
            const ints parent = ints{0, 1, 2, 3, 4, 5, 6, 7} + i * lanes;
            keys[0][i] = ((ints)cost & ~tag) | parent;
            keys[1][i] = ((ints)(cost + extra_i) & ~tag) | parent | second_i;
            keys[2][i] = ((ints)(cost + extra_q) & ~tag) | parent | second_q;
            keys[3][i] = ((ints)(cost + extra_i + extra_q) & ~tag) | parent | second_i | second_q;
        }
#pragma GCC unroll 4
        for (ints* list : keys)
            sort<V>(list);
        for (int half = 0; half < 4; half += 2) {
            keep_least<V>(keys[half], keys[half + 1]);
            sort_bitonic<V>(keys[half]);
        }
        keep_least<V>(keys[0], keys[2]);

        // The best key is a first choice, so it has stayed at the front.
        const float best = ((floats)(keys[0][0] & ~tag))[0];
        for (int i = 0; i < V; i++) {
            d_keys[i] = keys[0][i];
            d_costs[i] = lesser((floats)(keys[0][i] & ~tag) - best, splat(vacant));
            first_costs[i] -= best;
        }
        std::memcpy(&d_job.tree.cost[k * K], d_costs, sizeof d_costs);
        std::memcpy(&d_job.tree.first_cost[k * K], first_costs, sizeof first_costs);
    }

    SEFDM_INLINE void extend(int k)
    {
        block taps[Lag + 1];
        std::copy_n(d_job.filter.column(k), Lag + 1, taps);
        const path* before = d_paths[d_side];
        d_side ^= 1;
        path* after = d_paths[d_side];
        std::uint8_t* parents = &d_job.tree.parent[k * K];
        cf32* points = &d_job.tree.point[k * K];
        const auto* keys = reinterpret_cast<const std::uint32_t*>(d_keys);
        const auto *res = reinterpret_cast<const float*>(d_re),
                   *ims = reinterpret_cast<const float*>(d_im);
        for (int s = 0; s < K; s++) {
            const std::uint32_t key = keys[s], parent = key % K;
            const float re = res[key % (2 * K)], im = ims[parent + (key & second_q) / 2];
            for (int b = 0; b <= Lag; b++)
                after[s].pending[b] = less_scaled(before[parent].pending[b], taps[b], re, im);
            parents[s] = static_cast<std::uint8_t>(parent);
            points[s] = {re, im};
        }
    }

    //! Writes the best path's points from the front, at `first`, back to `end`.
    SEFDM_INLINE void trace(int first, int end) const
    {
        for (int k = first, s = 0; k < end; s = d_job.tree.parent[k++ * K + s])
            d_job.x[k] = d_job.tree.point[k * K + s];
    }

    SEFDM_INLINE void next_block(int front)
    {
        for (path& p : d_paths[d_side]) {
            for (int b = 0; b < Lag; b++)
                p.pending[b] = p.pending[b + 1];
            p.pending[Lag] = block{};
        }
        const int first = front + Lag * lanes, end = std::min(first + lanes, d_job.filter.size());
        if (first >= end)
            return;

        // Mark the descendants of the best path's ancestor in the block that becomes final.
        const std::uint8_t* parents = d_job.tree.parent.data();
        int ancestors[K];
        for (int s = 0; s < K; s++) {
            int ancestor = s;
            for (int k = 0; k < Lag * lanes; k++)
                ancestor = parents[(front + k) * K + ancestor];
            ancestors[s] = ancestor;
        }
        for (int i = 0; i < V; i++) {
            ints lineage;
            std::memcpy(&lineage, ancestors + i * lanes, sizeof lineage);
            d_costs[i] = lineage == ancestors[0] ? d_costs[i] : splat(vacant);
        }
        for (int k = first, s = ancestors[0]; k < end; s = parents[k++ * K + s])
            d_job.x[k] = d_job.tree.point[k * K + s];

        const int home = first / lanes;
        for (int b = Lag + 1; b < std::min(d_job.filter.span(), home + 1); b++) {
            block sum = d_job.v[home - b];
            for (int k = first; k < end; k++)
                sum = less_scaled(sum, d_job.filter.column(k)[b], d_job.x[k].real(),
                                  d_job.x[k].imag());
            d_job.v[home - b] = sum;
        }
    }

    const job d_job;
    int d_side = 0;
    path d_paths[2][K] = {};
    floats d_costs[V];
    floats d_re[2 * V] = {}, d_im[2 * V] = {}; //!< each path's first choice, then each one's second
    ints d_keys[V] = {};
};

SEFDM_INLINE void search(const job& work)
{
    if (work.survivors == 8)
        list_search<1, 1>(work).run();
    else if (work.survivors == 16)
        list_search<2, 1>(work).run();
    else
        list_search<8, 3>(work).run();
}

void search_portable(const job& work) { search(work); }

#ifdef __x86_64__
__attribute__((target("avx2,fma"))) void search_avx2(const job& work) { search(work); }
bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
#else
void search_avx2(const job& work) { search_portable(work); }
bool has_avx2() { return false; }
#endif
} // namespace

kbest_search::kbest_search(int size, const axis& levels, bool portable)
    : d_size(size), d_axis(levels), d_avx2(!portable && has_avx2())
{
}

void kbest_search::run(const feedback_filter& filter, int survivors, block_vector& v, cf32* x)
{
    d_survivors = survivors;
    if (const std::size_t nodes = d_size * survivors; d_tree.parent.size() < nodes) {
        d_tree.parent.resize(nodes);
        d_tree.point.resize(nodes);
        d_tree.cost.resize(nodes);
        d_tree.first_cost.resize(nodes);
    }
    (d_avx2 ? search_avx2
            : search_portable)({filter, d_axis, survivors, v.blocks.data(), d_tree, x});
}

void kbest_search::rivals(float* gaps) const
{
    constexpr float none = std::numeric_limits<float>::infinity();
    const int count = d_survivors, bits = d_axis.bits();
    // From the leaves to the root, each node takes the least gap among its descendants.
    float behind[64], inherited[64];
    std::copy_n(d_tree.cost.begin(), count, behind);
    for (int k = 0, winner = 0; k < d_size; k++, gaps += bits) {
        const std::uint8_t* parents = &d_tree.parent[k * count];
        const cf32* points = &d_tree.point[k * count];
        const float *costs = &d_tree.cost[k * count], *first_costs = &d_tree.first_cost[k * count];
        std::fill_n(gaps, bits, none);
        std::fill_n(inherited, count, none);
        const unsigned label_i = d_axis.label(points[winner].real());
        const unsigned label_q = d_axis.label(points[winner].imag());
        for (int s = 0; s < count; s++) {
            inherited[parents[s]] = std::min(inherited[parents[s]], behind[s]);
            if (points[s] == points[winner] || behind[s] > vacant / 2)
                continue;
            const unsigned changed[2] = {d_axis.label(points[s].real()) ^ label_i,
                                         d_axis.label(points[s].imag()) ^ label_q};
            for (int bit = 0; bit < bits; bit++)
                if (changed[bit & 1] >> (bit >> 1) & 1)
                    gaps[bit] = std::min(gaps[bit], behind[s]);
        }
        if (k + 1 == d_size)
            break;
        // A path with no child ends at its best child, or where it was if it was dropped as stale.
        const int next = parents[winner];
        for (int s = 0; s < count; s++) {
            const float last = first_costs[s] < vacant / 2 ? first_costs[s] - costs[winner]
                                                           : costs[count + s] - costs[count + next];
            behind[s] = inherited[s] < vacant / 2 ? inherited[s] : last;
        }
        winner = next;
    }
}

} // namespace gr::sefdm::dsp
