// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The instruction sets that the decoders are compiled for. Include this before any of Highway.
// Their arithmetic is on integers, so every target gives the same result.

#if defined(__x86_64__)
// AVX-512, AVX2, SSSE3 and the baseline, chosen at run time. A better target is a lower bit.
#ifndef SEFDM_BEST_TARGET
#define SEFDM_BEST_TARGET HWY_AVX3
#endif
#define HWY_DISABLED_TARGETS ((SEFDM_BEST_TARGET - 1) | HWY_SSE4)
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
