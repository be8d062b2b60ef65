// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/impairments.h"

#include "blocks/vector_signature.h"

#include <gnuradio/sefdm/impairments.h>

#include <mutex>

namespace gr::sefdm
{
namespace
{

class impairments_impl : public impairments
{
public:
    impairments_impl(const dsp::impairment_settings& settings, std::uint64_t seed)
        : gr::sync_block("impairments", vectors(1), vectors(1)), d_kernel(settings, seed)
    {
    }

    void set_settings(const dsp::impairment_settings& settings) override
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.set(settings);
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        std::copy_n(static_cast<const gr_complex*>(inputs[0]), count, out);
        const std::lock_guard lock(d_mutex);
        d_kernel.apply(out, count);
        return count;
    }

private:
    std::mutex d_mutex;
    dsp::impairments d_kernel;
};

} // namespace

impairments::sptr impairments::make(const dsp::impairment_settings& settings, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<impairments_impl>(settings, seed);
}

} // namespace gr::sefdm
