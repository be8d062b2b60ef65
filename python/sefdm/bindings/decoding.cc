// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "dsp/decoding/convergence.h"

namespace gr::sefdm::bindings
{
namespace
{

const registration registered_decoding([](py::module_& m) {
    m.def("least_converging_alpha",
          [](const dsp::waveform& w) { return dsp::least_converging_alpha(w.modulation, w.fec); });
});

} // namespace
} // namespace gr::sefdm::bindings
