// SPDX-License-Identifier: GPL-3.0-or-later
// The decoder on an explicit random matrix, with no samples, channel or observer.
#include "dsp/decoding/frame_decoder.h"
#include "dsp/waveform/constellation.h"
#include "noise.h"

#include <cassert>

using namespace gr::sefdm::dsp;

namespace
{
constexpr int points = 24, rows = 18, symbols = 60;
constexpr std::size_t info_bits = points * symbols - 6; // QPSK at rate 1/2, less the code's tail

//! y = A s + noise, for one Gaussian A with columns of unit energy.
class matrix_source final : public symbol_source, gram_model
{
public:
    matrix_source(const cvec& sent, float noise_var)
    {
        noise draw;
        for (cf32& entry : d_a)
            entry = draw(1.0 / rows);
        d_frame.size = points;
        d_frame.symbols.assign(symbols, {noise_var, noise_var, 1 / noise_var, false});
        d_frame.values.resize(sent.size());
        for (int k = 0; k < symbols; k++) {
            cvec y = times_a(&sent[k * points]);
            for (cf32& sample : y)
                sample += draw(noise_var);
            match(y, d_frame.z(k));
        }
    }

    const observed_frame& frame() const override { return d_frame; }
    symbol_gram model(int) override { return {*this, 1}; }

private:
    int size() const override { return points; }
    bool diagonal() const override { return false; }
    void apply(const cf32* s, cf32* out) override { match(times_a(s), out); }
    void band(int width, cf64* out) override
    {
        for (int i = 0; i < points; i++)
            for (int j = i; j <= i + width; j++)
                *out++ = j < points ? dot(&d_a[i * rows], &d_a[j * rows], rows) : 0;
    }

    cvec times_a(const cf32* s) const
    {
        cvec y(rows);
        for (int i = 0; i < points; i++)
            add_scaled(s[i], &d_a[i * rows], y.data(), rows);
        return y;
    }
    void match(const cvec& y, cf32* z) const
    {
        for (int i = 0; i < points; i++)
            z[i] = dot(&d_a[i * rows], y.data(), rows);
    }

    cvec d_a = cvec(points * rows); //!< by columns
    observed_frame d_frame;
};

struct trial {
    double snr_db;
    int iterations = 0;
    effort loop = effort::quick;
    wall_clock::time_point deadline = wall_clock::time_point::max();
};

decoded_frame decode(const trial& how)
{
    std::vector<std::uint8_t> bits(info_bits), coded(2 * points * symbols);
    std::mt19937 engine(2);
    for (std::uint8_t& bit : bits)
        bit = engine() & 1;
    make_code(fec_kind::conv_1_2)->encode(bits.data(), bits.size(), coded.data());
    cvec sent(points * symbols);
    map_bits(modulation_kind::qpsk, coded.data(), sent.data(), sent.size());

    matrix_source source(sent, static_cast<float>(std::pow(10, -how.snr_db / 10)));
    decoder_options options;
    options.iterations = how.iterations;
    options.loop = how.loop;
    codeword word;
    word.fec = fec_kind::conv_1_2;
    word.bits = info_bits;
    word.check = [&](const std::uint8_t* guess) {
        return std::equal(bits.begin(), bits.end(), guess);
    };
    word.deadline = how.deadline;
    decoded_frame out;
    frame_decoder({points, points, 1.0 * rows / points}, options).first_try(source, word, out);
    return out;
}

void the_loop_decodes_what_one_pass_cannot()
{
    assert(decode({15, 1}).ok);
    assert(!decode({5, 1}).ok);
    const decoded_frame looped = decode({5});
    assert(looped.ok && looped.rounds > 1);
}

void a_frame_under_shannons_limit_is_given_up_at_once()
{
    // Three quarters of a dimension carry one bit at 0.56 dB.
    const decoded_frame quick = decode({0}), thorough = decode({0, 0, effort::thorough});
    assert(!quick.ok && !thorough.ok && !quick.worth_retrying && !quick.out_of_time);
    assert(quick.rounds == 2 && thorough.rounds > quick.rounds);
}

void a_deadline_stops_hard_frames_and_not_easy_ones()
{
    const wall_clock::time_point past;
    assert(decode({6, 0, effort::quick, past}).ok);
    const decoded_frame hard = decode({2, 0, effort::quick, past});
    assert(hard.out_of_time && !hard.worth_retrying && hard.rounds < decode({2}).rounds);
}
} // namespace

int main()
{
    the_loop_decodes_what_one_pass_cannot();
    a_frame_under_shannons_limit_is_given_up_at_once();
    a_deadline_stops_hard_frames_and_not_easy_ones();
}
