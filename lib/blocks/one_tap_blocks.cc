// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/vector_signature.h"
#include "dsp/common/names.h"
#include "dsp/equalisation/pilot_estimator.h"
#include "dsp/framing/training.h"

#include <gnuradio/sefdm/channel_estimator.h>
#include <gnuradio/sefdm/equalizer.h>
#include <gnuradio/sefdm/pilot_inserter.h>

namespace gr::sefdm
{
namespace
{

dsp::cvec checked_pilot(const dsp::waveform& w, int pilot_spacing, const dsp::cvec& pilot)
{
    w.validated();
    dsp::require_range("pilot_spacing", pilot_spacing, 2, std::numeric_limits<int>::max());
    if (pilot.empty())
        return dsp::pilot_points(w);
    if (static_cast<int>(pilot.size()) != w.subcarriers)
        dsp::refuse("pilot has ", pilot.size(), " points; it must have ", w.subcarriers);
    if (!std::all_of(pilot.begin(), pilot.end(), dsp::is_finite))
        dsp::refuse("pilot has a point that is not finite");
    return pilot;
}

// Both pilot blocks find their place in the pattern from the count of items, pilots included.

class pilot_inserter_impl : public pilot_inserter
{
public:
    pilot_inserter_impl(int spacing, const dsp::cvec& pilot)
        : gr::block("pilot_inserter", vectors(pilot.size()), vectors(pilot.size())),
          d_spacing(spacing), d_pilot(pilot)
    {
        set_relative_rate(spacing, spacing - 1);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const std::size_t n = d_pilot.size();
        const std::uint64_t written = nitems_written(0);
        int taken = 0, made = 0;
        for (; taken < available[0] && made < room; made++) {
            const bool pilot = (written + made) % d_spacing == 0;
            out = std::copy_n(pilot ? d_pilot.data() : in + n * taken++, n, out);
        }
        get_tags_in_window(d_tags, 0, 0, taken);
        for (auto& tag : d_tags) {
            tag.offset += tag.offset / (d_spacing - 1) + 1;
            add_item_tag(0, tag);
        }
        consume_each(taken);
        return made;
    }

private:
    int d_spacing;
    dsp::cvec d_pilot;
    std::vector<tag_t> d_tags;
};

class channel_estimator_impl : public channel_estimator
{
public:
    channel_estimator_impl(const dsp::waveform& w, int spacing, const dsp::cvec& pilot)
        : gr::block("channel_estimator", vectors(w.subcarriers), vectors(w.subcarriers, 2)),
          d_spacing(spacing), d_estimator(w, pilot)
    {
        set_relative_rate(spacing - 1, spacing);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* data = static_cast<gr_complex*>(outputs[0]);
        auto* gains = static_cast<gr_complex*>(outputs[1]);
        const std::size_t n = d_estimator.gains().size();
        const std::uint64_t read = nitems_read(0);
        int taken = 0, made = 0;
        for (; taken < available[0] && made < room; taken++, in += n) {
            if ((read + taken) % d_spacing == 0) {
                d_estimator.update(in);
                continue;
            }
            data = std::copy_n(in, n, data);
            gains = std::copy_n(d_estimator.gains().data(), n, gains);
            made++;
        }
        get_tags_in_window(d_tags, 0, 0, taken);
        for (auto& tag : d_tags) {
            tag.offset -= dsp::ceil_div<std::uint64_t>(tag.offset, d_spacing);
            add_item_tag(0, tag);
        }
        consume_each(taken);
        return made;
    }

private:
    int d_spacing;
    dsp::pilot_estimator d_estimator;
    std::vector<tag_t> d_tags;
};

class equalizer_impl : public equalizer
{
public:
    explicit equalizer_impl(int n)
        : gr::sync_block("equalizer", vectors(n, 2), vectors(n)), d_subcarriers(n)
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* values = static_cast<const gr_complex*>(inputs[0]);
        const auto* gains = static_cast<const gr_complex*>(inputs[1]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        dsp::divide_by_gains(values, gains, out, d_subcarriers * count);
        return count;
    }

private:
    std::size_t d_subcarriers;
};

} // namespace

pilot_inserter::sptr pilot_inserter::make(const dsp::waveform& w, int pilot_spacing,
                                          const std::vector<gr_complex>& pilot)
{
    return gnuradio::make_block_sptr<pilot_inserter_impl>(pilot_spacing,
                                                          checked_pilot(w, pilot_spacing, pilot));
}

channel_estimator::sptr channel_estimator::make(const dsp::waveform& w, int pilot_spacing,
                                                const std::vector<gr_complex>& pilot)
{
    return gnuradio::make_block_sptr<channel_estimator_impl>(
        w, pilot_spacing, checked_pilot(w, pilot_spacing, pilot));
}

equalizer::sptr equalizer::make(const dsp::waveform& w)
{
    return gnuradio::make_block_sptr<equalizer_impl>(w.validated().subcarriers);
}

} // namespace gr::sefdm
