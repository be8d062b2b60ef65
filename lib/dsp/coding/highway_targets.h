// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The instruction sets that the decoders are compiled for. Include this before any of Highway.
// Their arithmetic is on integers, so every target gives the same result.

#if defined(__x86_64__)
// AVX2, SSSE3 and the baseline, chosen at run time. The bits below HWY_AVX2 are all AVX-512.
#define HWY_DISABLED_TARGETS ((HWY_AVX2 - 1) | HWY_SSE4)
#else
// The baseline alone, such as NEON. Vectors of unknown length cannot be kept in arrays.
#define HWY_COMPILE_ONLY_STATIC
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
#endif

// Where there are no vectors, emulate them, since Highway's one-lane target has no shuffles. It
// avoids the emulation for a fault in GCC's high multiplication, which is not used here.
#define HWY_BROKEN_EMU128 0

namespace gr::sefdm::dsp
{

//! For tests: decode as a CPU would that lacks the `count` best sets. The baseline always stays.
void skip_instruction_sets(int count);

} // namespace gr::sefdm::dsp
