// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

#include <gnuradio/sefdm/alignment_generator.h>
#include <gnuradio/sefdm/bit_mapper.h>
#include <gnuradio/sefdm/bit_slicer.h>
#include <gnuradio/sefdm/channel_estimator.h>
#include <gnuradio/sefdm/circularity_receiver.h>
#include <gnuradio/sefdm/demodulator.h>
#include <gnuradio/sefdm/detector.h>
#include <gnuradio/sefdm/equalizer.h>
#include <gnuradio/sefdm/guard_inserter.h>
#include <gnuradio/sefdm/guard_remover.h>
#include <gnuradio/sefdm/modulator.h>
#include <gnuradio/sefdm/overlap_add.h>
#include <gnuradio/sefdm/pilot_inserter.h>
#include <gnuradio/sefdm/tdl_channel.h>

namespace gr::sefdm::bindings
{
namespace
{

// The classes in blocks/_symbol.py derive from these, and check the arguments.

using gil_released = py::call_guard<py::gil_scoped_release>;

template <typename Block, typename... Bases>
auto bind(py::module_& m, const char* name)
{
    return py::class_<Block, Bases..., gr::block, gr::basic_block, typename Block::sptr>(m, name)
        .def(py::init(&Block::make));
}

template <typename Block, typename... Bases>
auto bind_with_taps(py::module_& m, const char* name)
{
    return bind<Block, Bases...>(m, name)
        .def("set_taps", &Block::set_taps, gil_released())
        .def("set_noise_var", &Block::set_noise_var, gil_released())
        .def("rejected", &Block::rejected, "How many messages on `taps` were unusable.");
}

const registration registered_symbol_blocks([](py::module_& m) {
    bind<bit_mapper, gr::sync_decimator, gr::sync_block>(m, "bit_mapper");
    bind<bit_slicer, gr::sync_interpolator, gr::sync_block>(m, "bit_slicer");
    bind<pilot_inserter>(m, "pilot_inserter");
    bind<modulator, gr::sync_block>(m, "modulator");
    bind<guard_inserter, gr::sync_block>(m, "guard_inserter");
    bind<guard_remover, gr::sync_block>(m, "guard_remover");
    bind<overlap_add, gr::sync_block>(m, "overlap_add");
    bind<demodulator, gr::sync_block>(m, "demodulator");
    bind<channel_estimator>(m, "channel_estimator");
    bind<equalizer, gr::sync_block>(m, "equalizer");
    bind<detector, gr::sync_block>(m, "detector")
        .def("set_noise_var", &detector::set_noise_var, gil_released())
        .def("set_method", &detector::set_method, gil_released());
    bind_with_taps<circularity_receiver, gr::sync_block>(m, "circularity_receiver");
    bind_with_taps<alignment_generator>(m, "alignment_generator")
        .def("alignment_power", &alignment_generator::alignment_power, gil_released(),
             "The signal's mean power over that of the symbols, for the channel in force.");
    bind<tdl_channel>(m, "tdl_channel")
        .def("_set", &tdl_channel::set, gil_released())
        .def("taps", &tdl_channel::taps, gil_released(), "The taps in force.")
        .def("first_delay", &tdl_channel::first_delay, gil_released(), "The delay of taps()[0].");
});

} // namespace
} // namespace gr::sefdm::bindings
