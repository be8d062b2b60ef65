// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "counters.h"
#include "dsp/sync/synchronizer.h"

#include <gnuradio/sefdm/dsp/receiver.h>
#include <gnuradio/sefdm/dsp/transmitter.h>

// The wrappers in dsp/_link.py hold a lock around each call, since the GIL is released here.
namespace gr::sefdm::bindings
{
namespace
{

py::bytes to_bytes(const std::vector<std::uint8_t>& bytes)
{
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

template <typename F>
auto unlocked(F work)
{
    const py::gil_scoped_release released;
    return work();
}

py::tuple fields_of(const dsp::channel_report& report)
{
    return py::make_tuple(to_array(report.taps), report.noise_var, report.sequence);
}

py::object report_or_none(const dsp::channel_report& report)
{
    return report.taps.empty() ? py::object(py::none()) : fields_of(report);
}

py::list fields_of(const std::vector<dsp::packet>& packets)
{
    py::list all;
    for (const auto& p : packets)
        all.append(py::make_tuple(to_bytes(p.payload), p.index, p.cfo_hz, p.snr_db, p.sequence,
                                  p.aligned, p.crc_ok, to_array(p.symbols),
                                  dsp::to_string(p.modulation), dsp::to_string(p.fec), p.length,
                                  p.rounds, p.leak_db, report_or_none(p.channel), p.level_dbfs,
                                  p.pilot_spacing, to_array(p.raw_symbols)));
    return all;
}

std::vector<dsp::packet> receive_all(dsp::receiver& rx, const dsp::cf32* samples, std::size_t n)
{
    std::vector<dsp::packet> packets = rx.receive(samples, n);
    for (dsp::packet& late : rx.collect(true))
        packets.push_back(std::move(late));
    return packets;
}

py::list losses_of(dsp::receiver& rx)
{
    constexpr const char* causes[] = {"header_error", "unsupported", "truncated", "given_up"};
    py::list all;
    for (const dsp::loss& lost : rx.take_losses())
        all.append(py::make_tuple(lost.index, causes[static_cast<int>(lost.cause)], lost.snr_db,
                                  lost.cfo_hz));
    return all;
}

py::list find_preambles(const complex_array& preamble, double max_cfo, const complex_array& samples)
{
    dsp::synchronizer sync(to_vector(preamble), max_cfo);
    std::vector<dsp::detection> found;
    unlocked([&, x = samples.data(), n = samples.size()] {
        sync.push(x, n, found);
        sync.flush(found);
    });
    py::list all;
    for (const auto& d : found)
        all.append(py::make_tuple(d.index, d.cfo, d.amplitude, d.snr_db));
    return all;
}

void bind_transmitter(py::module_& m)
{
    using name = std::optional<std::string>;
    py::class_<dsp::frame_mode>(m, "FrameMode")
        .def(py::init([](const name& modulation, const name& fec, std::optional<int> spacing) {
            dsp::frame_mode mode;
            if (modulation)
                mode.modulation = dsp::parse_modulation(*modulation);
            if (fec)
                mode.fec = dsp::parse_fec(*fec);
            mode.pilot_spacing = spacing;
            return mode;
        }));

    using dsp::transmitter;
    py::class_<transmitter>(m, "Transmitter")
        .def(py::init([](const dsp::waveform& w, const std::string& alignment, int max_age,
                         bool shaped) { return transmitter(w, {alignment, max_age, shaped}); }))
        .def("transmit",
             [](transmitter& tx, const std::string& payload, const dsp::frame_mode& mode) {
                 return to_array(unlocked(
                     [&] { return tx.transmit(bytes_of(payload), payload.size(), mode); }));
             })
        .def("set_channel",
             [](transmitter& tx, const std::string& report) {
                 tx.set_channel(dsp::channel_report::parse(bytes_of(report), report.size()));
             })
        .def("clear_channel", &transmitter::clear_channel)
        .def("frame_len", &transmitter::frame_len)
        .def_property("sequence", &transmitter::sequence, &transmitter::set_sequence)
        .def_property_readonly("aligned", &transmitter::aligned)
        .def_property_readonly("alignment_power", &transmitter::alignment_power)
        .def_property_readonly("ringing", &transmitter::ringing)
        .def("max_payload", &transmitter::max_payload);
}

void bind_receiver(py::module_& m)
{
    using dsp::receiver;
    py::class_<receiver>(m, "Receiver")
        .def(py::init([](const dsp::waveform& w, const std::string& kind,
                         const std::string& detector, double max_offset, bool keep_symbols,
                         int iterations, int threads, double stream_rate, double shift_hz,
                         bool reject_interference, bool live) {
            return receiver(w, {dsp::parse_receiver(kind), dsp::parse_detector(detector),
                                max_offset, keep_symbols, iterations, threads, stream_rate,
                                shift_hz, reject_interference, live});
        }))
        .def("receive",
             [](receiver& rx, const complex_array& samples) {
                 return fields_of(unlocked([&, x = samples.data(), n = samples.size()] {
                     return receive_all(rx, x, n);
                 }));
             })
        .def("flush", [](receiver& rx) { return fields_of(unlocked([&] { return rx.flush(); })); })
        .def("losses", &losses_of)
        .def("channel",
             [](const receiver& rx) -> py::object {
                 if (const auto& report = rx.channel())
                     return fields_of(*report);
                 return py::none();
             })
        .def("counters", [](const receiver& rx) { return to_dict(rx.counters()); });
}

const registration registered_link([](py::module_& m) {
    bind_transmitter(m);
    bind_receiver(m);
    m.def("find_preambles", &find_preambles);
    m.def(
        "serialize_report", [](const complex_array& taps, float noise_var, std::uint16_t sequence) {
            return to_bytes(dsp::channel_report{to_vector(taps), noise_var, sequence}.serialize());
        });
    m.def("parse_report", [](const std::string& bytes) {
        return fields_of(dsp::channel_report::parse(bytes_of(bytes), bytes.size()));
    });
});

} // namespace
} // namespace gr::sefdm::bindings
