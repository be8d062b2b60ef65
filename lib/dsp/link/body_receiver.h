// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/frame_decoder.h"
#include "dsp/observation/noise_meter.h"
#include "dsp/observation/observer.h"

#include <gnuradio/sefdm/dsp/receiver.h>

namespace gr::sefdm::dsp
{

//! One frame on its way from its header to its packet. It owns all that it needs, so any thread
//! may take its next try.
struct frame_job {
    acquired_frame frame;
    cvec samples;
    int first_sample = 0; //!< the position of samples[0] in the frame
    wall_clock::time_point deadline = wall_clock::time_point::max(); //!< as in codeword
    decoded_frame decoded;
    packet result;

    frame_samples view() const
    {
        return {samples.data(), first_sample, first_sample + static_cast<int>(samples.size())};
    }
};

//! An observer and a decoder, with the framing around them. One thread may use it at a time.
class body_receiver
{
public:
    body_receiver(const frame_layout& layout, const receiver_options& options);

    //! Each fills in what the body tells of the job's packet.
    void first_try(frame_job& job);
    void second_try(frame_job& job);

private:
    codeword start(frame_job& job, effort level);
    void describe(frame_job& job, const codeword& word);

    const frame_layout& d_layout;
    bool d_keep_symbols;
    observer d_observer;
    frame_decoder d_decoder;
    noise_meter d_noise;
};

} // namespace gr::sefdm::dsp
