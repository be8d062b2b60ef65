// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <boost/crc.hpp>

#include <cstdint>

namespace gr::sefdm::dsp
{

//! The CRC-32 of Ethernet and zlib.
inline std::uint32_t crc32(const std::uint8_t* bytes, std::size_t size)
{
    boost::crc_32_type crc;
    crc.process_bytes(bytes, size);
    return crc.checksum();
}

//! CRC-16/CCITT-FALSE.
inline std::uint16_t crc16(const std::uint8_t* bytes, std::size_t size)
{
    boost::crc_optimal<16, 0x1021, 0xFFFF, 0, false, false> crc;
    crc.process_bytes(bytes, size);
    return crc.checksum();
}

} // namespace gr::sefdm::dsp
