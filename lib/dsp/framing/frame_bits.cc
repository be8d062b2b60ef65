// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/framing/frame_bits.h"

#include "dsp/common/checksum.h"
#include "dsp/waveform/name_table.h"

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

namespace gr::sefdm::dsp
{

namespace
{
constexpr int field_bits = 38, header_crc_bits = 16, header_bits = field_bits + header_crc_bits;
constexpr int crc_bytes = 4;

constexpr int version_bits = 2, length_bits = 12;
//! The sequence number and then the mode share the rest, and version 3 gives the mode more of it.
constexpr int shared_bits = field_bits - version_bits - length_bits;
int mode_bits(int version) { return version == 3 ? 10 : 8; }
//! Times the top two bits of the sequence number, this masks the payload's CRC in version 3. The
//! four masks differ in 16 bits or more, so a few bit errors cannot turn one into another.
constexpr std::uint32_t crc_mask = 0x55555555;

constexpr int modulations = static_cast<int>(modulation_kind::qam256) + 1;
constexpr int first_ldpc = static_cast<int>(fec_kind::ldpc_1_3), ldpc_codes = 5;
constexpr int window_codes = 4, alignments = 1 + window_codes;
constexpr int dense_spacing = 6, sparse_spacing = 24;

int pack_mode(const frame_header& header)
{
    if (header.version == 1)
        return header.modulation << 5 | header.fec << 3 | header.aligned << 2 | header.window_code;
    const int alignment = header.aligned ? 1 + header.window_code : 0;
    if (header.version == 2) {
        const int scheme = header.modulation * ldpc_codes + header.fec - first_ldpc;
        return (alignment * modulations * ldpc_codes + scheme) << 1 | header.extended;
    }
    const int scheme = header.fec * modulations + header.modulation;
    return (2 * scheme + (header.pilot_spacing == sparse_spacing ? 1 : 0)) * alignments + alignment;
}

void unpack_mode(int mode, frame_header& header)
{
    // Takes the lowest digit off the mode.
    const auto digit = [&mode](int base) { return std::exchange(mode, mode / base) % base; };
    int alignment = 0;
    if (header.version == 3) {
        alignment = digit(alignments);
        header.pilot_spacing = digit(2) != 0 ? sparse_spacing : dense_spacing;
        header.modulation = digit(modulations);
        header.fec = mode;
    } else if (header.version == 2) {
        header.extended = digit(2);
        header.fec = first_ldpc + digit(ldpc_codes);
        header.modulation = digit(modulations);
        alignment = mode;
    } else {
        const int window = digit(window_codes);
        alignment = digit(2) * (1 + window);
        header.fec = digit(4);
        header.modulation = mode;
    }
    header.aligned = alignment > 0;
    header.window_code = std::max(alignment - 1, 0);
}

//! The sequence of x^15 + x^14 + 1, from `start`, for more bits than any frame holds.
const std::uint8_t* scrambler(long long start)
{
    constexpr int period = 32767;
    static const auto sequence = [] {
        std::vector<std::uint8_t> bits(period + (1 << 17), 1);
        for (std::size_t n = 15; n < bits.size(); n++)
            bits[n] = bits[n - 14] ^ bits[n - 15];
        return bits;
    }();
    return &sequence[start % period];
}

// The sequence opens with long runs, so neither use starts there. A payload that is sent again
// is scrambled differently, and so does not meet the same hard-to-detect pattern.
const std::uint8_t* header_scrambler() { return scrambler(5000); }
const std::uint8_t* payload_scrambler(const frame_header& header)
{
    return scrambler(10000 + 7919LL * (header.sequence % header.sequence_values()));
}

void spread(std::uint64_t value, int count, std::uint8_t* bits)
{
    for (int i = 0; i < count; i++)
        bits[i] = (value >> (count - 1 - i)) & 1;
}

std::uint64_t gather(const std::uint8_t* bits, int count)
{
    std::uint64_t value = 0;
    for (int i = 0; i < count; i++)
        value = value << 1 | bits[i];
    return value;
}

// The same for whole bytes, with the eight bits moved as one word.
constexpr std::uint64_t each_byte = 0x0101010101010101, mirror = 0x8040201008040201;
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

void spread_byte(std::uint8_t byte, std::uint8_t* bits)
{
    const std::uint64_t word = (byte * mirror >> 7) & each_byte;
    std::memcpy(bits, &word, sizeof word);
}

std::uint8_t gather_byte(const std::uint8_t* bits)
{
    std::uint64_t word = 0;
    std::memcpy(&word, bits, sizeof word);
    return static_cast<std::uint8_t>(word * mirror >> 56);
}

void exclusive_or(const std::uint8_t* mask, std::uint8_t* bits, std::size_t n)
{
#pragma omp simd
    for (std::size_t i = 0; i < n; i++)
        bits[i] ^= mask[i];
}

std::uint16_t header_crc(const std::uint8_t* bits)
{
    const std::uint64_t value = gather(bits, field_bits);
    std::array<std::uint8_t, 5> bytes{};
    for (std::size_t i = 0; i < bytes.size(); i++)
        bytes[i] = static_cast<std::uint8_t>(value >> 8 * (bytes.size() - 1 - i));
    return crc16(bytes.data(), bytes.size());
}

} // namespace

int frame_header::least_version() const
{
    if (pilot_spacing != dense_spacing || fec >= first_ldpc + ldpc_codes)
        return 3;
    return fec < first_ldpc ? 1 : 2;
}

bool frame_header::supported() const
{
    return version == least_version() && modulation < modulations && window_code < window_codes &&
           fec < static_cast<int>(name_table().at("fec").size()) && !extended;
}

int frame_header::sequence_values() const { return 1 << (shared_bits - mode_bits(version)); }

int plain_payload_len(int payload_len) { return 8 * (payload_len + crc_bytes); }

const std::uint8_t* payload_padding(const frame_header& header)
{
    return payload_scrambler(header) + plain_payload_len(header.payload_len);
}

int coded_payload_len(fec_kind fec, int payload_len)
{
    return static_cast<int>(coded_len(fec, plain_payload_len(payload_len)));
}

void frame_bits::encode_header(const frame_header& header, std::vector<std::uint8_t>& bits)
{
    std::array<std::uint8_t, header_bits> plain{};
    std::uint8_t* next = plain.data();
    const auto put = [&next](int value, int count) {
        spread(value, count, std::exchange(next, next + count));
    };
    put(header.version, version_bits);
    put(header.payload_len - 1, length_bits);
    put(header.sequence, shared_bits - mode_bits(header.version));
    put(pack_mode(header), mode_bits(header.version));
    spread(header_crc(plain.data()), header_crc_bits, &plain[field_bits]);
    d_header_code->encode(plain.data(), plain.size(), bits.data());
    for (std::size_t i = coded_header_len; i < bits.size(); i++)
        bits[i] = bits[i - coded_header_len];
    exclusive_or(header_scrambler(), bits.data(), bits.size());
}

std::optional<frame_header> frame_bits::decode_header(const std::vector<float>& llr)
{
    std::array<float, coded_header_len> combined{};
    const std::uint8_t* mask = header_scrambler();
    for (std::size_t i = 0; i < llr.size(); i++)
        combined[i % coded_header_len] += llr[i] * static_cast<float>(1 - 2 * mask[i]);
    std::array<std::uint8_t, header_bits> plain{};
    d_header_code->decode(combined.data(), plain.size(), plain.data(), nullptr);
    if (gather(&plain[field_bits], header_crc_bits) != header_crc(plain.data()))
        return std::nullopt;

    frame_header header;
    const std::uint8_t* next = plain.data();
    const auto take = [&next](int count) {
        return static_cast<int>(gather(std::exchange(next, next + count), count));
    };
    header.version = take(version_bits);
    header.payload_len = take(length_bits) + 1;
    header.sequence = take(shared_bits - mode_bits(header.version));
    unpack_mode(take(mode_bits(header.version)), header);
    return header;
}

code& frame_bits::payload_code(const frame_header& header)
{
    std::unique_ptr<code>& slot = d_payload_codes[{header.fec, header.code_modulation()}];
    if (!slot)
        slot = make_code(static_cast<fec_kind>(header.fec), header.code_modulation());
    return *slot;
}

void frame_bits::encode_payload(const frame_header& header, const std::uint8_t* payload,
                                std::vector<std::uint8_t>& bits)
{
    const auto fec = static_cast<fec_kind>(header.fec);
    const int len = header.payload_len, used = coded_payload_len(fec, len);
    d_plain.resize(plain_payload_len(len));
    std::uint8_t* plain = d_plain.data();
    for (int i = 0; i < len; i++)
        spread_byte(payload[i], plain + 8 * i);
    const std::uint32_t wraps = header.sequence / header.sequence_values();
    spread(crc32(payload, len) ^ (wraps * crc_mask), 8 * crc_bytes, plain + 8 * len);
    const std::uint8_t* mask = payload_scrambler(header);
    exclusive_or(mask, plain, d_plain.size());
    payload_code(header).encode(plain, d_plain.size(), bits.data());
    std::copy_n(payload_padding(header), bits.size() - used, bits.begin() + used);
}

std::optional<int> frame_bits::unpack_payload(const frame_header& header, const std::uint8_t* bits,
                                              std::vector<std::uint8_t>& payload)
{
    const std::uint8_t* mask = payload_scrambler(header);
    const int len = header.payload_len;
    payload.resize(len);
    for (int i = 0; i < len; i++)
        payload[i] = gather_byte(bits + 8 * i) ^ gather_byte(mask + 8 * i);
    const std::uint64_t difference = crc32(payload.data(), len) ^
                                     gather(bits + 8 * len, 8 * crc_bytes) ^
                                     gather(mask + 8 * len, 8 * crc_bytes);
    const std::uint64_t sequence =
        difference / crc_mask * header.sequence_values() + header.sequence;
    if (difference % crc_mask != 0 || sequence > UINT16_MAX)
        return std::nullopt;
    return static_cast<int>(sequence);
}

} // namespace gr::sefdm::dsp
