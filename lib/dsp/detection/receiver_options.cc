// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/common/names.h"

#include <gnuradio/sefdm/dsp/receiver_options.h>

namespace gr::sefdm::dsp
{

detector_kind parse_detector(const std::string& name)
{
    constexpr std::array names{"auto", "matched", "zf", "mmse", "iterative", "sphere", "kbest"};
    return parse_name<detector_kind>("detector", name, names);
}

receiver_kind parse_receiver(const std::string& name)
{
    return parse_name<receiver_kind>("receiver", name, std::array{"joint", "one-tap"});
}

} // namespace gr::sefdm::dsp
