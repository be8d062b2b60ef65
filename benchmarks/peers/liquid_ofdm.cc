// SPDX-License-Identifier: GPL-3.0-or-later
// liquid-dsp's ofdmflexframe with 64 subcarriers, a prefix of 16, uncoded QPSK and a CRC-32.
#include <complex>

#include <liquid/liquid.h>

namespace
{
constexpr unsigned subcarriers = 64, prefix = 16, period = subcarriers + prefix;

int count_packet(unsigned char* /*header*/, int header_ok, unsigned char* /*payload*/,
                 unsigned /*len*/, int payload_ok, framesyncstats_s /*stats*/, void* count)
{
    *static_cast<int*>(count) += header_ok && payload_ok;
    return 0;
}
} // namespace

//! Writes one frame of at most `room` samples and returns its length.
extern "C" unsigned liquid_transmit(const unsigned char* payload, unsigned len,
                                    std::complex<float>* samples, unsigned room)
{
    ofdmflexframegenprops_s properties{LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE,
                                       LIQUID_MODEM_QPSK};
    ofdmflexframegen generator =
        ofdmflexframegen_create(subcarriers, prefix, 0, nullptr, &properties);
    const unsigned char header[8] = {};
    ofdmflexframegen_assemble(generator, header, payload, len);
    unsigned written = 0;
    for (bool last = false; !last && written + period <= room; written += period)
        last = ofdmflexframegen_write(generator, samples + written, period);
    ofdmflexframegen_destroy(generator);
    return written;
}

//! Returns how many packets passed their CRC.
extern "C" int liquid_receive(std::complex<float>* samples, unsigned len)
{
    int count = 0;
    ofdmflexframesync receiver =
        ofdmflexframesync_create(subcarriers, prefix, 0, nullptr, count_packet, &count);
    ofdmflexframesync_execute(receiver, samples, len);
    ofdmflexframesync_destroy(receiver);
    return count;
}
