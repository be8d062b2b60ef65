// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <volk/volk_alloc.hh>

#include <cstdint>
#include <vector>

namespace gr::sefdm::dsp
{

//! The zeros that return the encoder to state 0.
constexpr std::size_t conv_tail = 6;
//! The generators 133 and 171 (octal) reversed, so that bit d weighs the input d steps ago.
constexpr unsigned conv_taps[2] = {0155, 0117};

/*!
 * Decodes the terminated rate-1/2 code. The forward pass is Viterbi's algorithm, and gives the
 * decisions. A backward pass makes it BCJR, and gives the extrinsic ratios.
 */
class trellis
{
public:
    static constexpr std::size_t states = 64;
    /*!
     * The largest input. A metric is within 24 inputs of state 0's, which drifts by 8 between
     * normalisations, so the sum of a forward and a backward metric fits in 16 bits.
     */
    static constexpr int max_level = 511;

    /*!
     * 2 (n + conv_tail) ratios, in the order A0 B0 A1 B1 ..., to n bits. `reach` is reach_nats in
     * the ratios' unit, or 0 for max-log. `soft` keeps what make_extrinsic needs.
     */
    void decide(const std::int16_t* levels, std::size_t n, std::uint8_t* bits, bool soft,
                int reach);
    //! Replaces each ratio of the last soft decide() by its extrinsic one. Call it at most once.
    void make_extrinsic(std::int16_t* levels);

private:
    std::size_t windows() const;
    std::size_t length_of(std::size_t window) const;
    void advance(const std::int16_t* levels, std::size_t window, std::int16_t* state, bool keep);

    int d_reach = 0;
    //! For each step, a bit a state: the input that left the register on the best way there.
    std::vector<std::uint64_t> d_decisions;
    //! Forward metrics: at the start of each window, and at every step of one window.
    volk::vector<std::int16_t> d_checkpoints, d_window;
    std::vector<std::int16_t> d_best;
};

} // namespace gr::sefdm::dsp
