// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/channel/tdl_channel.h"

#include "blocks/block_with_tail.h"
#include "blocks/vector_signature.h"
#include "dsp/common/names.h"

#include <gnuradio/sefdm/tdl_channel.h>

#include <mutex>
#include <tuple>

namespace gr::sefdm
{
namespace
{

class tdl_channel_impl : public tdl_channel, public block_with_tail
{
public:
    tdl_channel_impl() : gr::block("tdl_channel", vectors(1), vectors(1)), block_with_tail(1, 0)
    {
        message_port_register_out(d_port);
    }

    void set(const dsp::waveform& w, const std::string& profile, double delay_spread,
             std::optional<double> k_factor_db, double doppler_hz, std::int64_t block_len,
             bool fractional, std::uint64_t seed, std::int64_t publish_every) override
    {
        constexpr auto most = std::numeric_limits<std::int64_t>::max();
        dsp::require_range<std::int64_t>("block_len", block_len, 0, most);
        dsp::require_range<std::int64_t>("publish_every", publish_every, 0, most);
        const model asked{w.validated().sample_rate,
                          dsp::parse_tdl_profile(profile),
                          delay_spread,
                          k_factor_db,
                          doppler_hz,
                          fractional,
                          seed};
        const std::lock_guard lock(d_mutex);
        if (!d_channel || asked != d_model) {
            auto next = std::make_unique<dsp::tdl_channel>(
                w.sample_rate, dsp::tdl_options{dsp::parse_tdl_profile(profile), delay_spread,
                                                k_factor_db, doppler_hz, 0, fractional, seed});
            if (d_channel) // every sample that went in comes out, so that tags stay in place
                filter_silence(d_channel->latency(), d_carried);
            d_channel = std::move(next);
            d_model = asked;
            d_to_skip = d_channel->latency();
            publish();
        }
        d_block_len = block_len;
        d_publish_every = publish_every;
    }

    // No block works until all have started, so these taps arrive before any sample.
    bool start() override
    {
        block_with_tail::start();
        const std::lock_guard lock(d_mutex);
        publish();
        return true;
    }

    std::vector<gr_complex> taps() override
    {
        const std::lock_guard lock(d_mutex);
        return d_channel->taps().taps;
    }

    int first_delay() const override
    {
        const std::lock_guard lock(d_mutex);
        return -d_channel->latency();
    }

private:
    using model = std::tuple<double, dsp::tdl_profile, double, std::optional<double>, double, bool,
                             std::uint64_t>;

    void push(const gr_complex* in, int count, dsp::cvec& ready) override
    {
        const std::lock_guard lock(d_mutex);
        take_carried(ready);
        filter(in, count, ready);
    }

    void finish(dsp::cvec& ready) override
    {
        const std::lock_guard lock(d_mutex);
        take_carried(ready);
        filter_silence(d_channel->taps().size() - 1, ready);
        d_index = 0;
        d_to_skip = d_channel->latency();
    }

    void take_carried(dsp::cvec& ready)
    {
        ready.insert(ready.end(), d_carried.begin(), d_carried.end());
        d_carried.clear();
    }

    void filter_silence(int count, dsp::cvec& ready)
    {
        filter(dsp::cvec(count).data(), count, ready);
    }

    void filter(const gr_complex* in, int count, dsp::cvec& ready)
    {
        const int skipped = std::min(count, d_to_skip);
        d_channel->filter(in, dsp::cvec(skipped).data(), skipped);
        d_to_skip -= skipped;
        for (std::int64_t done = skipped, run = 0; done < count; done += run, d_index += run) {
            const bool new_draw = is_due(d_block_len);
            if (new_draw)
                d_channel->redraw();
            if (new_draw || is_due(d_publish_every))
                publish();

            run = count - done;
            for (const std::int64_t period : {d_block_len, d_publish_every})
                if (period > 0)
                    run = std::min(run, period - d_index % period);
            ready.resize(ready.size() + run);
            d_channel->filter(in + done, ready.data() + ready.size() - run, run);
        }
    }

    bool is_due(std::int64_t period) const
    {
        return period > 0 && d_index > 0 && d_index % period == 0;
    }

    void publish()
    {
        if (pmt::is_null(message_subscribers(d_port)))
            return;
        const dsp::channel_taps& h = d_channel->taps();
        pmt::pmt_t metadata = pmt::make_dict();
        metadata = pmt::dict_add(metadata, pmt::mp("first_delay"), pmt::from_long(h.first));
        metadata = pmt::dict_add(metadata, pmt::mp("index"), pmt::from_long(d_index));
        message_port_pub(d_port, pmt::cons(metadata, pmt::init_c32vector(h.taps.size(), h.taps)));
    }

    const pmt::pmt_t d_port = pmt::mp("taps");
    mutable std::mutex d_mutex; //!< guards what follows
    model d_model;
    std::unique_ptr<dsp::tdl_channel> d_channel;
    std::int64_t d_block_len = 0, d_publish_every = 0;
    std::int64_t d_index = 0; //!< of the next output sample, which is what blocks are counted in
    int d_to_skip = 0;        //!< what is left of the kernel's latency
    dsp::cvec d_carried;      //!< an earlier kernel's last samples
};

} // namespace

tdl_channel::sptr tdl_channel::make(const dsp::waveform& w, const std::string& profile,
                                    double delay_spread, std::optional<double> k_factor_db,
                                    double doppler_hz, std::int64_t block_len, bool fractional,
                                    std::uint64_t seed, std::int64_t publish_every)
{
    auto block = gnuradio::make_block_sptr<tdl_channel_impl>();
    block->set(w, profile, delay_spread, k_factor_db, doppler_hz, block_len, fractional, seed,
               publish_every);
    return block;
}

} // namespace gr::sefdm
