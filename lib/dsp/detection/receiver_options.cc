// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/waveform/name_table.h"

#include <gnuradio/sefdm/dsp/receiver_options.h>

namespace gr::sefdm::dsp
{

detector_kind parse_detector(const std::string& name)
{
    return static_cast<detector_kind>(find_name("detector", name));
}

receiver_kind parse_receiver(const std::string& name)
{
    return static_cast<receiver_kind>(find_name("receiver", name));
}

} // namespace gr::sefdm::dsp
