// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"

using gr::sefdm::bindings::registration;

std::vector<registration::function>& registration::all()
{
    static std::vector<function> functions;
    return functions;
}

PYBIND11_MODULE(_native, m)
{
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    m.attr("version") = SEFDM_VERSION;
    for (const auto bind : registration::all())
        bind(m);
}
