// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/coding/code.h"

#include <map>
#include <optional>
#include <vector>

namespace gr::sefdm::dsp
{

constexpr int coded_header_len = 120;

//! The header's fields as they are sent, so that unknown codes can be told from damage.
struct frame_header {
    int version = 1;
    int payload_len = 1;
    int sequence = 0;
    int modulation = 0;
    int fec = 0;
    int aligned = 0;
    //! Where the aligned windows start: see channel/timing_rule.h.
    int window_code = 0;
    int pilot_spacing = 6;
    //! Version 2 only: more header follows, which this receiver cannot read.
    int extended = 0;

    //! The lowest version that can say all of the above. No other is sent or supported.
    int least_version() const;
    bool supported() const;
    //! The values that the header's own field for the sequence number can take.
    int sequence_values() const;
    //! The modulation to make the code for. Version 2 orders the bits for 16-QAM, whatever it
    //! sends.
    modulation_kind code_modulation() const
    {
        return version == 2 ? modulation_kind::qam16 : static_cast<modulation_kind>(modulation);
    }
};

//! The bits that the code is given: the payload and its CRC.
int plain_payload_len(int payload_len);
int coded_payload_len(fec_kind fec, int payload_len);
//! The bits that fill the last symbol after the coded payload.
const std::uint8_t* payload_padding(const frame_header& header);

//! A frame's bits: checksums, scrambling and coding. Bits are one a byte.
class frame_bits
{
public:
    //! Fills `bits`, repeating the coded header as often as there is room for.
    void encode_header(const frame_header& header, std::vector<std::uint8_t>& bits);
    //! Nothing, if the CRC fails.
    std::optional<frame_header> decode_header(const std::vector<float>& llr);

    //! Fills `bits`, with padding after the coded payload.
    void encode_payload(const frame_header& header, const std::uint8_t* payload,
                        std::vector<std::uint8_t>& bits);
    //! From the decoded bits. If the CRC holds, it returns the frame's whole sequence number.
    static std::optional<int> unpack_payload(const frame_header& header, const std::uint8_t* bits,
                                             std::vector<std::uint8_t>& payload);

private:
    code& payload_code(const frame_header& header);

    std::unique_ptr<code> d_header_code = make_code(fec_kind::conv_1_2);
    std::map<std::pair<int, modulation_kind>, std::unique_ptr<code>>
        d_payload_codes; //!< by code and modulation
    std::vector<std::uint8_t> d_plain;
};

} // namespace gr::sefdm::dsp
