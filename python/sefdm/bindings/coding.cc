// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "dsp/coding/code.h"
#include "dsp/coding/highway_targets.h"
#include "dsp/coding/matched_tables.h"

// Each row is one block. The wrappers in dsp/_coding.py check the rows' lengths.
namespace gr::sefdm::bindings
{
namespace
{

array<std::uint8_t> encode(const std::string& name, const std::string& modulation,
                           const array<std::uint8_t>& bits)
{
    const auto fec = dsp::parse_fec(name);
    const py::ssize_t rows = bits.shape(0), n = bits.shape(1);
    const auto sent = static_cast<py::ssize_t>(dsp::coded_len(fec, n));
    array<std::uint8_t> coded({rows, sent});
    const std::uint8_t* in = bits.data();
    std::uint8_t* out = coded.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        const auto code = dsp::make_code(fec, dsp::parse_modulation(modulation));
        for (py::ssize_t k = 0; k < rows; k++)
            code->encode(in + k * n, n, out + k * sent);
    }
    return coded;
}

py::tuple decode(const std::string& name, const std::string& modulation, const array<float>& llr,
                 py::ssize_t n, bool soft, bool calibrated)
{
    const auto code = dsp::make_code(dsp::parse_fec(name), dsp::parse_modulation(modulation));
    const py::ssize_t rows = llr.shape(0), sent = llr.shape(1);
    array<std::uint8_t> bits({rows, n});
    array<float> extrinsic({soft ? rows : 0, sent});
    const float* in = llr.data();
    std::uint8_t* hard = bits.mutable_data();
    float* added = extrinsic.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        const auto step = calibrated ? &dsp::code::decode_calibrated : &dsp::code::decode;
        for (py::ssize_t k = 0; k < rows; k++)
            (*code.*step)(in + k * sent, n, hard + k * n, soft ? added + k * sent : nullptr);
    }
    return py::make_tuple(bits, extrinsic);
}

const registration registered_coding([](py::module_& m) {
    m.def("coded_len", [](const std::string& fec, std::size_t bits) {
        return dsp::coded_len(dsp::parse_fec(fec), bits);
    });
    m.def("matched_table",
          [](const dsp::waveform& w) { return dsp::matched_table(w.fec, w.modulation); });
    m.def("skip_instruction_sets", &dsp::skip_instruction_sets);
    m.def("fec_encode", &encode);
    m.def("fec_decode", &decode);
});

} // namespace
} // namespace gr::sefdm::bindings
