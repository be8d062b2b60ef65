// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/vector_signature.h"
#include "dsp/common/names.h"
#include "dsp/waveform/constellation.h"
#include "dsp/waveform/modem.h"

#include <gnuradio/sefdm/bit_mapper.h>
#include <gnuradio/sefdm/bit_slicer.h>
#include <gnuradio/sefdm/demodulator.h>
#include <gnuradio/sefdm/guard_inserter.h>
#include <gnuradio/sefdm/guard_remover.h>
#include <gnuradio/sefdm/modulator.h>
#include <gnuradio/sefdm/overlap_add.h>

#include <functional>

namespace gr::sefdm
{
namespace
{

using vector_function = std::function<void(const gr_complex* in, gr_complex* out)>;

//! A block that turns each vector into one other.
template <typename Block>
class vector_map : public Block
{
public:
    vector_map(const std::string& name, int in_len, int out_len, vector_function function)
        : gr::sync_block(name, vectors(in_len), vectors(out_len)), d_in_len(in_len),
          d_out_len(out_len), d_function(std::move(function))
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        for (int k = 0; k < count; k++, in += d_in_len, out += d_out_len)
            d_function(in, out);
        return count;
    }

private:
    int d_in_len, d_out_len;
    vector_function d_function;
};

class bit_mapper_impl : public bit_mapper
{
public:
    explicit bit_mapper_impl(const dsp::waveform& w)
        : gr::sync_decimator("bit_mapper", io_signature::make(1, 1, 1), vectors(w.subcarriers),
                             w.bits_per_symbol()),
          d_w(w)
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const std::uint8_t*>(inputs[0]);
        d_bits.assign(in, in + static_cast<std::size_t>(count) * decimation());
        for (auto& bit : d_bits)
            bit &= 1;
        dsp::map_bits(d_w.modulation, d_bits.data(), static_cast<gr_complex*>(outputs[0]),
                      count * d_w.subcarriers);
        return count;
    }

private:
    dsp::waveform d_w;
    std::vector<std::uint8_t> d_bits;
};

class bit_slicer_impl : public bit_slicer
{
public:
    explicit bit_slicer_impl(const dsp::waveform& w)
        : gr::sync_interpolator("bit_slicer", vectors(w.subcarriers), io_signature::make(1, 1, 1),
                                w.bits_per_symbol()),
          d_modulation(w.modulation)
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        dsp::slice_bits(d_modulation, static_cast<const gr_complex*>(inputs[0]),
                        static_cast<std::uint8_t*>(outputs[0]),
                        count / dsp::bits_per_point(d_modulation));
        return count;
    }

private:
    dsp::modulation_kind d_modulation;
};

} // namespace

bit_mapper::sptr bit_mapper::make(const dsp::waveform& w)
{
    return gnuradio::make_block_sptr<bit_mapper_impl>(w.validated());
}

bit_slicer::sptr bit_slicer::make(const dsp::waveform& w)
{
    return gnuradio::make_block_sptr<bit_slicer_impl>(w.validated());
}

modulator::sptr modulator::make(const dsp::waveform& w)
{
    const auto modem = std::make_shared<dsp::modem>(w);
    return gnuradio::make_block_sptr<vector_map<modulator>>(
        "modulator", w.subcarriers, w.symbol_len,
        [modem](const gr_complex* in, gr_complex* out) { modem->modulate(in, out); });
}

guard_inserter::sptr guard_inserter::make(const dsp::waveform& w)
{
    w.validated();
    return gnuradio::make_block_sptr<vector_map<guard_inserter>>(
        "guard_inserter", w.symbol_len, w.symbol_period(),
        [w](const gr_complex* in, gr_complex* out) { dsp::insert_guard(w, in, out); });
}

guard_remover::sptr guard_remover::make(const dsp::waveform& w)
{
    const int q = w.validated().symbol_len;
    const int prefix = w.guard == dsp::guard_kind::cp ? w.guard_len : 0;
    return gnuradio::make_block_sptr<vector_map<guard_remover>>(
        "guard_remover", w.symbol_period(), q,
        [=](const gr_complex* in, gr_complex* out) { std::copy_n(in + prefix, q, out); });
}

overlap_add::sptr overlap_add::make(const dsp::waveform& w)
{
    if (w.validated().guard == dsp::guard_kind::cp)
        dsp::refuse("guard is 'cp'; overlap_add is for zero padding, so use guard_remover");
    const int period = w.symbol_period(), v = w.dft_len();
    return gnuradio::make_block_sptr<vector_map<overlap_add>>(
        "overlap_add", period, v,
        [=](const gr_complex* in, gr_complex* out) { dsp::overlap_add(in, period, out, v); });
}

demodulator::sptr demodulator::make(const dsp::waveform& w, int block_len)
{
    const auto modem = std::make_shared<dsp::modem>(w);
    dsp::require_range("block_len", block_len, 0, 65536);
    const bool padded = w.guard == dsp::guard_kind::zp || w.guard == dsp::guard_kind::as;
    if (block_len == 0)
        block_len = padded ? w.dft_len() : w.symbol_len;
    return gnuradio::make_block_sptr<vector_map<demodulator>>(
        "demodulator", block_len, w.subcarriers,
        [=](const gr_complex* in, gr_complex* out) { modem->demodulate(in, block_len, out); });
}

} // namespace gr::sefdm
