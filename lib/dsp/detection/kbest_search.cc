// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/kbest_search.h"

#include "dsp/detection/list_search.h"

namespace gr::sefdm::dsp
{

namespace
{
template <typename Floats, typename Ints>
SEFDM_INLINE void search(const kbest_search::job& work)
{
    if (work.prior && work.survivors == 64)
        simd::list_search<Floats, Ints, 64, 3, true>(work).run();
    else if (work.prior)
        simd::list_search<Floats, Ints, 16, 2, true>(work).run();
    else if (work.survivors == 8)
        simd::list_search<Floats, Ints, 8, 1, false>(work).run();
    else if (work.survivors == 16)
        simd::list_search<Floats, Ints, 16, 2, false>(work).run();
    else
        simd::list_search<Floats, Ints, 64, 3, false>(work).run();
}

void search_portable(const kbest_search::job& work) { search<simd::floats4, simd::ints4>(work); }

#ifdef __x86_64__
__attribute__((target("avx2,fma"))) void search_avx2(const kbest_search::job& work)
{
    search<simd::floats8, simd::ints8>(work);
}

bool has_avx2() { return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"); }
#else
void search_avx2(const kbest_search::job& work) { search_portable(work); }
bool has_avx2() { return false; }
#endif
} // namespace

kbest_search::kbest_search(const axis& levels, bool portable)
    : d_axis(levels), d_avx2(!portable && has_avx2())
{
}

void kbest_search::run(const feedback_filter& filter, int survivors, block_vector& v, cf32* x,
                       float* gaps, const priors* prior, float scale)
{
    d_tree.resize(ceil_div(node_bytes * survivors * filter.size(), sizeof(simd::block)));
    const job work{filter, d_axis, survivors, v.blocks.data(), d_tree.data(), x,
                   gaps,   prior,  scale};
    (d_avx2 ? search_avx2 : search_portable)(work);
}

} // namespace gr::sefdm::dsp
