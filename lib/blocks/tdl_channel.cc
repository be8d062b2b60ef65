// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/tdl_channel.h"

#include "blocks/block_with_tail.h"
#include "blocks/vector_signature.h"
#include "dsp/common/names.h"

#include <gnuradio/sefdm/tdl_channel.h>

#include <mutex>

namespace gr::sefdm
{
namespace
{

class tdl_channel_impl : public tdl_channel, public block_with_tail
{
public:
    tdl_channel_impl(double sample_rate, const dsp::tdl_options& options, std::int64_t block_len,
                     std::int64_t publish_every)
        : gr::block("tdl_channel", vectors(1), vectors(1)), block_with_tail(1, 0),
          d_channel(sample_rate, options), d_block_len(block_len), d_publish_every(publish_every),
          d_index(-d_channel.latency())
    {
        message_port_register_out(d_port);
    }

    // No block works until all have started, so these taps arrive before any sample.
    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        publish();
        return true;
    }

    std::vector<gr_complex> taps() override
    {
        const std::lock_guard lock(d_mutex);
        return d_channel.taps().taps;
    }

    int first_delay() const override { return -d_channel.latency(); }

private:
    void push(const gr_complex* in, int count, dsp::cvec& ready) override
    {
        const std::lock_guard lock(d_mutex);
        while (count > 0) {
            const bool new_draw = is_due(d_block_len);
            if (new_draw)
                d_channel.redraw();
            if (new_draw || is_due(d_publish_every))
                publish();

            std::int64_t run = d_index < 0 ? std::min<std::int64_t>(count, -d_index) : count;
            for (const std::int64_t period : {d_block_len, d_publish_every})
                if (period > 0 && d_index >= 0)
                    run = std::min(run, period - d_index % period);
            const std::size_t size = ready.size();
            ready.resize(size + run);
            d_channel.filter(in, ready.data() + size, run);
            if (d_index < 0)
                ready.resize(size); // the kernel's latency
            d_index += run;
            in += run;
            count -= static_cast<int>(run);
        }
    }

    void finish(dsp::cvec& ready) override
    {
        const dsp::cvec silence(taps().size() - 1);
        push(silence.data(), static_cast<int>(silence.size()), ready);
        const std::lock_guard lock(d_mutex);
        d_index = first_delay();
    }

    bool is_due(std::int64_t period) const
    {
        return period > 0 && d_index > 0 && d_index % period == 0;
    }

    void publish()
    {
        if (pmt::is_null(message_subscribers(d_port)))
            return;
        const dsp::channel_taps& h = d_channel.taps();
        pmt::pmt_t metadata = pmt::make_dict();
        metadata = pmt::dict_add(metadata, pmt::mp("first_delay"), pmt::from_long(h.first));
        metadata = pmt::dict_add(metadata, pmt::mp("index"),
                                 pmt::from_long(std::max<std::int64_t>(d_index, 0)));
        message_port_pub(d_port, pmt::cons(metadata, pmt::init_c32vector(h.taps.size(), h.taps)));
    }

    const pmt::pmt_t d_port = pmt::mp("taps");
    std::mutex d_mutex;
    dsp::tdl_channel d_channel;
    std::int64_t d_block_len, d_publish_every;
    std::int64_t d_index; //!< of the next output sample, which is what blocks are counted in
};

} // namespace

tdl_channel::sptr tdl_channel::make(const dsp::waveform& w, const std::string& profile,
                                    double delay_spread, std::optional<double> k_factor_db,
                                    double doppler_hz, std::int64_t block_len, bool fractional,
                                    std::uint64_t seed, std::int64_t publish_every)
{
    constexpr auto most = std::numeric_limits<std::int64_t>::max();
    dsp::require_range<std::int64_t>("block_len", block_len, 0, most);
    dsp::require_range<std::int64_t>("publish_every", publish_every, 0, most);
    const dsp::tdl_options options{dsp::parse_tdl_profile(profile),
                                   delay_spread,
                                   k_factor_db,
                                   doppler_hz,
                                   0,
                                   fractional,
                                   seed};
    return gnuradio::make_block_sptr<tdl_channel_impl>(w.validated().sample_rate, options,
                                                       block_len, publish_every);
}

} // namespace gr::sefdm
