// SPDX-License-Identifier: GPL-3.0-or-later
// driver=pair: a receiver of two channels, with its antenna on the second. Like a Pluto, it never
// reports an overflow, and like a bladeRF it starts with a filter far wider than its rate.
#include "bench.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

namespace
{

using namespace SoapySDR;

class pair : public Device
{
    size_t getNumChannels(int way) const override { return way == SOAPY_SDR_RX ? 2 : 0; }
    RangeList getSampleRateRange(int, size_t) const override { return {{5e5, 6e7}}; }
    void setSampleRate(int, size_t, double hz) override { d_rate = hz; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    RangeList getBandwidthRange(int, size_t) const override { return {{2e5, 56e6}}; }
    void setBandwidth(int, size_t channel, double hz) override { d_filter[channel] = hz; }
    double getBandwidth(int, size_t channel) const override { return d_filter[channel]; }
    RangeList getFrequencyRange(int, size_t) const override { return {{7e7, 6e9}}; }
    void setFrequency(int, size_t, double hz, const Kwargs&) override { d_freq = hz; }
    double getFrequency(int, size_t) const override { return d_freq; }

    Stream* setupStream(int, const std::string&, const std::vector<size_t>& channels,
                        const Kwargs&) override
    {
        d_channels = channels.size();
        return reinterpret_cast<Stream*>(this);
    }

    int readStream(Stream*, void* const* buffers, size_t n, int&, long long&, long) override
    {
        std::this_thread::sleep_for(std::chrono::duration<double>(n / d_rate));
        std::vector<std::int8_t> heard(2 * n);
        d_air.read(reinterpret_cast<char*>(heard.data()), heard.size());
        std::fill_n(static_cast<float*>(buffers[0]), 2 * n, 0);
        for (size_t i = 0; i < 2 * n && d_channels == 2; i++)
            static_cast<float*>(buffers[1])[i] = heard[i] / 128.0F;
        return n;
    }

    std::ifstream d_air{"air.cs8", std::ios::binary};
    size_t d_channels = 0;
    double d_rate = 1e6, d_freq = 0, d_filter[2] = {18e6, 18e6};
};

KwargsList find(const Kwargs& args)
{
    return args.count("driver") ? KwargsList{args} : KwargsList{};
}

Device* make(const Kwargs&) { return new pair; }

const Registry registered("pair", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
