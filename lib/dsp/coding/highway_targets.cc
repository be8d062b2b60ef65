// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/coding/highway_targets.h"

#include <hwy/targets.h>

#include <cstdint>

namespace gr::sefdm::dsp
{

void skip_instruction_sets([[maybe_unused]] int count)
{
#ifndef HWY_COMPILE_ONLY_STATIC
    hwy::SetSupportedTargetsForTest(0);
    // The best target is the lowest bit.
    std::int64_t targets = hwy::SupportedTargets() & HWY_TARGETS;
    for (int i = 0; i < count; i++)
        targets &= targets - 1;
    hwy::SetSupportedTargetsForTest(count ? targets | HWY_STATIC_TARGET : 0);
#endif
}

} // namespace gr::sefdm::dsp
