// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/decoding/frame_decoder.h"
#include "dsp/observation/observer.h"
#include "dsp/sim/batch_detector.h"
#include "dsp/sim/known_channel.h"

#include <atomic>

namespace gr::sefdm::dsp
{

struct frame_result {
    std::int64_t errors = 0; //!< in information bits
    double mse = 0;          //!< of a subcarrier's estimated gain
    double evm2 = 0;         //!< the mean squared error of the points, free of interference
    long inexact = 0;        //!< searches that their budget cut short
    int rounds = 0;
};

/*!
 * A link in the time domain, through the packet receiver's observer and decoder. It is told each
 * frame's timing and header, and the bits that were sent stand in for a CRC. Frames are
 * independent of each other.
 */
class link_simulator
{
public:
    //! Unless null, `search` takes the place of the built-in detector.
    link_simulator(const link_config& config, cvec pilot, std::uint64_t seed,
                   std::unique_ptr<batch_detector> search = nullptr);

    //! Once `stop` is set, it returns early with results that mean nothing.
    std::vector<frame_result> run(double ebn0_db, const std::vector<std::uint64_t>& frames,
                                  const std::atomic<bool>& stop);

    //! Sends a frame, and starts the observer on it. source() then holds what was sent.
    observer& observe(double ebn0_db, std::uint64_t frame);
    const frame_source& source() const { return d_source; }
    const link_config& config() const { return d_config; }

    //! The samples in a frame's data symbols.
    int burst_len() const { return d_config.data_symbols * d_config.w.symbol_period(); }
    //! Writes those samples as they are sent.
    void transmit(double ebn0_db, std::uint64_t frame, cf32* out);
    //! The least power gain of any subcarrier, in the frame's channel as it is drawn.
    float weakest_gain(std::uint64_t frame);

private:
    decoder_options options();
    frame_result run_frame(double ebn0_db, std::uint64_t frame);
    std::size_t look_ahead(double ebn0_db, const std::uint64_t* frames, std::size_t count);
    void start_observer(effort level);
    void decode();
    double gain_error();
    double point_error();
    const cvec& gains_of(const channel_taps& channel);

    link_config d_config;
    batch_detector* d_batches;
    std::unique_ptr<batch_detector> d_search; //!< owns d_batches, until the decoder takes it
    frame_source d_source;
    known_channel d_known;
    std::optional<acquisition> d_acquisition;
    acquired_frame d_acquired;
    observer d_observer;
    frame_decoder d_decoder;
    decoded_frame d_decoded;
    const std::atomic<bool>* d_stop = nullptr;

    symbol_response d_response;
    cvec d_gains;
};

} // namespace gr::sefdm::dsp
