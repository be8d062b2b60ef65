// SPDX-License-Identifier: GPL-3.0-or-later
// The calls of librtlsdr that SoapySDR's module makes, for one dongle with an R820T tuner.
#include "bench.h"

#include <rtl-sdr.h>

#include <atomic>
#include <cstring>

struct rtlsdr_dev {
    uint32_t rate = 2048000, freq = 0;
    std::atomic<bool> cancelled{false};
};

uint32_t rtlsdr_get_device_count() { return 1; }
const char* rtlsdr_get_device_name(uint32_t) { return "test"; }
int rtlsdr_get_device_usb_strings(uint32_t, char* maker, char* product, char* serial)
{
    for (char* text : {maker, product, serial})
        std::strcpy(text, "test");
    return 0;
}
int rtlsdr_get_index_by_serial(const char*) { return 0; }
int rtlsdr_open(rtlsdr_dev_t** dongle, uint32_t)
{
    *dongle = new rtlsdr_dev;
    return 0;
}
int rtlsdr_close(rtlsdr_dev_t* dongle)
{
    delete dongle;
    return 0;
}

rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t*) { return RTLSDR_TUNER_R820T; }
int rtlsdr_get_tuner_gains(rtlsdr_dev_t*, int* tenths_db)
{
    const std::vector<int> steps{0, 125, 254, 372, 496};
    if (tenths_db)
        std::copy(steps.begin(), steps.end(), tenths_db);
    return steps.size();
}
int rtlsdr_get_tuner_gain(rtlsdr_dev_t*) { return 0; }
int rtlsdr_set_tuner_gain(rtlsdr_dev_t*, int tenths_db) { return bench::note("gain", tenths_db); }
int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t*, int manual) { return bench::note("manual", manual); }
int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t*, uint32_t hz) { return bench::note("filter", hz); }
int rtlsdr_set_sample_rate(rtlsdr_dev_t* d, uint32_t hz)
{
    return bench::note("rate", d->rate = hz);
}
uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t* d) { return d->rate; }
int rtlsdr_set_center_freq(rtlsdr_dev_t* d, uint32_t hz)
{
    return bench::note("freq", d->freq = hz);
}
uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t* d) { return d->freq; }
int rtlsdr_set_freq_correction(rtlsdr_dev_t*, int) { return 0; }
int rtlsdr_get_freq_correction(rtlsdr_dev_t*) { return 0; }

int rtlsdr_reset_buffer(rtlsdr_dev_t* d)
{
    d->cancelled = false;
    return 0;
}
int rtlsdr_cancel_async(rtlsdr_dev_t* d)
{
    d->cancelled = true;
    return 0;
}
int rtlsdr_read_async(rtlsdr_dev_t* d, rtlsdr_read_async_cb_t callback, void* context, uint32_t,
                      uint32_t)
{
    for (bench::antenna antenna(d->rate); !d->cancelled;) {
        bench::transfer bytes = antenna.next();
        auto* words = reinterpret_cast<std::uint64_t*>(bytes.data());
        for (std::size_t i = 0; i < bench::transfer_bytes / sizeof *words; i++)
            words[i] ^= 0x8080808080808080; // its converter counts from the most negative value
        callback(bytes.data(), bytes.size(), context);
    }
    return 0;
}
