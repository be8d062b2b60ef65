// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/block_with_tail.h"
#include "blocks/taps_message.h"
#include "blocks/vector_signature.h"
#include "dsp/alignment/aligner.h"
#include "dsp/alignment/circularity.h"
#include "dsp/common/names.h"

#include <gnuradio/sefdm/alignment_generator.h>
#include <gnuradio/sefdm/circularity_receiver.h>

#include <atomic>
#include <mutex>

namespace gr::sefdm
{
namespace
{

//! A block around a kernel whose channel can be set by a call or by a message, from any thread.
template <typename Block, typename Kernel>
class with_taps : public Block
{
public:
    void set_taps(const std::vector<gr_complex>& taps, int first_delay) override
    {
        update(dsp::channel_taps{taps, first_delay}, {});
    }

    void set_noise_var(float noise_var) override { update({}, noise_var); }

    std::uint64_t rejected() const override { return d_rejected; }

protected:
    template <typename... Arguments>
    with_taps(const dsp::channel_taps& channel, float noise_var, const dsp::waveform& w,
              const Arguments&... arguments)
        : d_kernel(w, arguments...), d_w(w)
    {
        update(channel, noise_var);
        const auto port = pmt::mp("taps");
        this->message_port_register_in(port);
        this->set_msg_handler(port, [this](const pmt::pmt_t& message) { handle(message); });
    }

    mutable std::mutex d_mutex; //!< held while d_kernel is in use
    Kernel d_kernel;

private:
    void update(const std::optional<dsp::channel_taps>& channel, std::optional<float> noise_var)
    {
        const std::lock_guard lock(d_mutex);
        d_kernel.set_channel(channel.value_or(d_channel), noise_var.value_or(d_noise_var));
        d_channel = channel.value_or(d_channel);
        d_noise_var = noise_var.value_or(d_noise_var);
    }

    void handle(const pmt::pmt_t& message)
    {
        try {
            const taps_message parsed = parse_taps_message(d_w, message);
            update(parsed.channel, parsed.noise_var);
        } catch (const std::logic_error& error) {
            d_rejected++;
            this->d_logger->warn("ignored a message on taps: {}", error.what());
        }
    }

    dsp::waveform d_w;
    dsp::channel_taps d_channel;
    float d_noise_var = 0;
    std::atomic<std::uint64_t> d_rejected = 0;
};

class alignment_generator_impl : public with_taps<alignment_generator, dsp::aligner>,
                                 public block_with_tail
{
public:
    alignment_generator_impl(const dsp::waveform& w, const dsp::channel_taps& channel,
                             dsp::alignment_method method, float noise_var, int length, int padding)
        : gr::block("alignment_generator", vectors(w.symbol_len), vectors(w.symbol_len)),
          with_taps(channel, noise_var, w, method, length), block_with_tail(w.symbol_len, padding),
          d_q(w.symbol_len), d_padding(padding * d_q),
          d_reach(dsp::ceil_div(std::max(d_kernel.lead(), d_kernel.trail()), d_q) * d_q)
    {
        begin_stream();
    }

    float alignment_power() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_kernel.power();
    }

private:
    void begin_stream()
    {
        d_signal.assign(std::max(d_reach, d_padding) + d_reach, gr_complex());
        d_unwanted = std::max(d_reach - d_padding, 0);
    }

    void push(const gr_complex* in, int count, dsp::cvec& ready) override
    {
        const std::size_t start = d_signal.size() - d_reach;
        d_signal.resize(d_signal.size() + count * d_q);
        gr_complex* out = d_signal.data() + start;
        dsp::add_scaled(1, in, out, count * d_q);
        const std::lock_guard lock(d_mutex);
        for (int k = 0; k < count; k++)
            d_kernel.add(in + k * d_q, out + k * d_q);
        release(ready);
    }

    void finish(dsp::cvec& ready) override
    {
        d_signal.resize(d_signal.size() + d_reach + d_padding);
        release(ready);
        begin_stream();
    }

    void release(dsp::cvec& ready)
    {
        const int settled = static_cast<int>(d_signal.size()) - 2 * d_reach;
        const int dropped = std::min(settled, d_unwanted);
        ready.insert(ready.end(), d_signal.begin() + dropped, d_signal.begin() + settled);
        d_signal.erase(d_signal.begin(), d_signal.begin() + settled);
        d_unwanted -= dropped;
    }

    // All in samples, and whole symbols.
    int d_q, d_padding, d_reach;
    int d_unwanted = 0; //!< of d_signal, what lies before the padding
    dsp::cvec d_signal; //!< from d_reach before the next symbol's start to d_reach after it
};

class circularity_receiver_impl : public with_taps<circularity_receiver, dsp::circularity_restorer>
{
public:
    circularity_receiver_impl(const dsp::waveform& w, const dsp::channel_taps& channel,
                              float noise_var)
        : gr::sync_block("circularity_receiver", vectors(w.symbol_len), vectors(w.dft_len())),
          with_taps(channel, noise_var, w), d_q(w.symbol_len), d_v(w.dft_len())
    {
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const std::lock_guard lock(d_mutex);
        for (int k = 0; k < count; k++)
            d_kernel.restore(in + k * d_q, out + k * d_v);
        return count;
    }

private:
    int d_q, d_v;
};

} // namespace

alignment_generator::sptr alignment_generator::make(const dsp::waveform& w,
                                                    const std::vector<gr_complex>& taps,
                                                    const std::string& method, float noise_var,
                                                    int length, int first_delay, int padding)
{
    dsp::require_range("padding", padding, 0, 256);
    return gnuradio::make_block_sptr<alignment_generator_impl>(
        w.validated(), dsp::channel_taps{taps, first_delay}, dsp::parse_alignment(method),
        noise_var, length, padding);
}

circularity_receiver::sptr circularity_receiver::make(const dsp::waveform& w,
                                                      const std::vector<gr_complex>& taps,
                                                      float noise_var, int first_delay)
{
    return gnuradio::make_block_sptr<circularity_receiver_impl>(
        w.validated(), dsp::channel_taps{taps, first_delay}, noise_var);
}

} // namespace gr::sefdm
