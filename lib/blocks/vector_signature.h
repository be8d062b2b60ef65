// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/gr_complex.h>
#include <gnuradio/io_signature.h>

namespace gr::sefdm
{

//! `ports` ports whose items are vectors of `length` complex values.
inline io_signature::sptr vectors(int length, int ports = 1)
{
    return io_signature::make(ports, ports, static_cast<int>(sizeof(gr_complex)) * length);
}

} // namespace gr::sefdm
