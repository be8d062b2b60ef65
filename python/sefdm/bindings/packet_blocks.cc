// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "counters.h"
#include "dsp/waveform/name_table.h"

#include <gnuradio/sefdm/packet_rx.h>
#include <gnuradio/sefdm/packet_tx.h>
#include <gnuradio/sefdm/schmidl_cox_sync.h>

namespace gr::sefdm::bindings
{
namespace
{

using namespace py::literals;
using without_gil = py::call_guard<py::gil_scoped_release>;

// The classes in blocks/_packet.py derive from these, and name and check the arguments.
void bind_packet_tx(py::module_& m)
{
    py::class_<packet_tx_options>(m, "PacketTxOptions")
        .def(py::init([](std::optional<int> pad_before, std::optional<int> pad_after,
                         const std::string& length_tag, std::optional<double> start_time,
                         double burst_interval, const std::string& alignment,
                         double report_lifetime, std::size_t max_queued, bool shaped,
                         double stream_rate, bool continuous, const std::string& when_full) {
            const auto policy =
                static_cast<full_queue>(dsp::find_among("when_full", when_full, {"wait", "drop"}));
            return packet_tx_options{pad_before,     pad_after,   length_tag,      start_time,
                                     burst_interval, alignment,   report_lifetime, max_queued,
                                     shaped,         stream_rate, continuous,      policy};
        }));
    py::class_<packet_tx, gr::sync_block, gr::block, gr::basic_block, packet_tx::sptr>(m,
                                                                                       "packet_tx")
        .def(py::init(&packet_tx::make))
        .def("_set", &packet_tx::set, without_gil())
        .def(
            "send",
            [](packet_tx& self, const std::string& payload) {
                self.send(reinterpret_cast<const std::uint8_t*>(payload.data()), payload.size());
            },
            without_gil())
        .def("finish", &packet_tx::finish)
        .def("set_start_time", &packet_tx::set_start_time)
        .def("queued", &packet_tx::queued)
        .def("counters", [](packet_tx& self) {
            const auto c = self.counters();
            return py::dict("sent"_a = c.sent, "aligned"_a = c.aligned, "rejected"_a = c.rejected,
                            "dropped"_a = c.dropped, "reports"_a = c.reports,
                            "bad_reports"_a = c.bad_reports, "samples"_a = c.samples,
                            "resent"_a = c.resent);
        });
}

void bind_packet_rx(py::module_& m)
{
    py::class_<dsp::receiver_options>(m, "PacketRxOptions")
        .def(py::init([](const std::string& detector, const std::string& receiver,
                         double max_offset, int iterations, int threads, double stream_rate,
                         double shift_hz, bool reject_interference, bool live) {
            return dsp::receiver_options{dsp::parse_receiver(receiver),
                                         dsp::parse_detector(detector),
                                         max_offset,
                                         false,
                                         iterations,
                                         threads,
                                         stream_rate,
                                         shift_hz,
                                         reject_interference,
                                         live};
        }));
    py::class_<packet_rx, gr::block, gr::basic_block, packet_rx::sptr>(m, "packet_rx")
        .def(py::init(&packet_rx::make))
        .def("_set", &packet_rx::set, without_gil())
        .def("counters", [](packet_rx& self) {
            const auto c = self.counters();
            py::dict all = to_dict(c);
            all["gaps"] = c.gaps;
            return all;
        });
}

const registration registered_packet_blocks([](py::module_& m) {
    bind_packet_tx(m);
    bind_packet_rx(m);
    m.def("owners", [](gr::basic_block& block) { return block.weak_from_this().use_count(); });
    py::class_<schmidl_cox_sync, gr::block, gr::basic_block, schmidl_cox_sync::sptr>(
        m, "schmidl_cox_sync")
        .def(py::init([](const complex_array& preamble, double max_cfo) {
            return schmidl_cox_sync::make(to_vector(preamble), max_cfo);
        }))
        .def("_set", [](schmidl_cox_sync& self, const complex_array& preamble, double max_cfo) {
            self.set(to_vector(preamble), max_cfo);
        });
});

} // namespace
} // namespace gr::sefdm::bindings
