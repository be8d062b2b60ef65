// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/detection/detector.h"

#include "blocks/vector_signature.h"
#include "dsp/common/names.h"
#include "dsp/equalisation/joint_model.h"

#include <gnuradio/sefdm/detector.h>

#include <mutex>

namespace gr::sefdm
{
namespace
{

class detector_impl : public detector
{
public:
    detector_impl(const dsp::waveform& w, const std::string& method, float noise_var,
                  long max_nodes)
        : gr::sync_block("detector", vectors(w.subcarriers),
                         io_signature::make2(1, 2, sizeof(gr_complex) * w.subcarriers,
                                             sizeof(float) * w.bits_per_symbol())),
          d_points(w.subcarriers), d_bits(w.bits_per_symbol()), d_modulation(w.modulation),
          d_model(dsp::correlation_model(w))
    {
        detector_impl::set_method(method, max_nodes);
        detector_impl::set_noise_var(noise_var);
    }

    void set_noise_var(float noise_var) override
    {
        if (!(noise_var >= 0 && std::isfinite(noise_var)))
            dsp::refuse("noise_var is ", noise_var, "; it must be finite and 0 or more");
        const std::lock_guard lock(d_mutex);
        d_detector->set_model(d_model, noise_var);
        d_noise_var = noise_var;
    }

    void set_method(const std::string& method, long max_nodes) override
    {
        dsp::require_range("max_nodes", max_nodes, 0L, std::numeric_limits<long>::max());
        const dsp::detector_kind kind = dsp::parse_detector(method);
        auto next = dsp::make_detector(d_points, d_modulation,
                                       {kind, kind == dsp::detector_kind::sphere ? max_nodes : 0});
        const std::lock_guard lock(d_mutex);
        if (d_detector)
            next->set_model(d_model, d_noise_var);
        d_detector = std::move(next);
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* points = static_cast<gr_complex*>(outputs[0]);
        auto* llr = outputs.size() > 1 ? static_cast<float*>(outputs[1]) : nullptr;
        const std::lock_guard lock(d_mutex);
        for (int k = 0; k < count; k++)
            d_detector->detect(in + k * d_points, points + k * d_points,
                               llr ? llr + k * d_bits : nullptr);
        return count;
    }

private:
    int d_points, d_bits;
    dsp::modulation_kind d_modulation;
    std::mutex d_mutex;
    float d_noise_var = 0;
    dsp::joint_model d_model;
    std::unique_ptr<dsp::detector> d_detector;
};

} // namespace

detector::sptr detector::make(const dsp::waveform& w, const std::string& method, float noise_var,
                              long max_nodes)
{
    return gnuradio::make_block_sptr<detector_impl>(w.validated(), method, noise_var, max_nodes);
}

} // namespace gr::sefdm
