// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/checksum.h"
#include "dsp/common/names.h"
#include "dsp/common/numeric.h"

#include <gnuradio/sefdm/dsp/channel_report.h>

namespace gr::sefdm::dsp
{

// The layout is in docs/formats.md.
namespace
{
constexpr std::array<std::uint8_t, 4> magic{'S', 'F', 'C', 'R'};
constexpr std::uint32_t version = 1;
constexpr std::size_t max_taps = 2048, head_len = 14, tap_len = 8, crc_len = 4;

void put(std::vector<std::uint8_t>& bytes, std::uint32_t value, int count)
{
    for (int i = count - 1; i >= 0; i--)
        bytes.push_back(static_cast<std::uint8_t>(value >> 8 * i));
}

void put_float(std::vector<std::uint8_t>& bytes, float value)
{
    put(bytes, __builtin_bit_cast(std::uint32_t, value), sizeof value);
}

std::uint32_t take(const std::uint8_t*& bytes, int count)
{
    std::uint32_t value = 0;
    for (int i = 0; i < count; i++)
        value = value << 8 | *bytes++;
    return value;
}

float take_float(const std::uint8_t*& bytes)
{
    return __builtin_bit_cast(float, take(bytes, sizeof(float)));
}
} // namespace

const channel_report& channel_report::validated() const
{
    require_range<std::size_t>("a channel report's count of taps", taps.size(), 1, max_taps);
    const float power = energy(taps.data(), taps.size());
    if (!(power > 1e-30F && power < 1e30F))
        refuse("a channel report's taps must be finite and not all zero");
    if (!(noise_var >= 0 && std::isfinite(noise_var)))
        refuse("a channel report's noise_var is ", noise_var,
               "; it must be finite and not negative");
    return *this;
}

std::vector<std::uint8_t> channel_report::serialize() const
{
    validated();
    std::vector<std::uint8_t> bytes(magic.begin(), magic.end());
    put(bytes, version, 2);
    put(bytes, sequence, 2);
    put(bytes, taps.size(), 2);
    put_float(bytes, noise_var);
    for (const cf32 tap : taps) {
        put_float(bytes, tap.real());
        put_float(bytes, tap.imag());
    }
    put(bytes, crc32(bytes.data(), bytes.size()), crc_len);
    return bytes;
}

channel_report channel_report::parse(const std::uint8_t* bytes, std::size_t size)
{
    if (size < head_len + crc_len || !std::equal(magic.begin(), magic.end(), bytes))
        refuse("these ", size, " bytes are not a channel report");
    const std::uint8_t* next = bytes + magic.size();
    if (const std::uint32_t found = take(next, 2); found != version)
        refuse("the channel report has version ", found, "; this release reads version ", version);

    channel_report report;
    report.sequence = static_cast<std::uint16_t>(take(next, 2));
    const std::size_t count = take(next, 2);
    if (size != head_len + count * tap_len + crc_len)
        refuse("the channel report has ", size, " bytes, which does not fit its ", count, " taps");
    report.noise_var = take_float(next);
    report.taps.resize(count);
    for (cf32& tap : report.taps) {
        const float real = take_float(next);
        tap = {real, take_float(next)};
    }
    if (take(next, crc_len) != crc32(bytes, size - crc_len))
        refuse("the channel report's CRC fails");
    return report.validated();
}

} // namespace gr::sefdm::dsp
