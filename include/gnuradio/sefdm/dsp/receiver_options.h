// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <string>

namespace gr::sefdm::dsp
{

//! `automatic` picks a method with bounded work that suits the problem.
enum class detector_kind : std::uint8_t { automatic, matched, zf, mmse, iterative, sphere, kbest };

//! `joint` detects on the true matrix H Phi; `one_tap` is the papers' chain.
enum class receiver_kind : std::uint8_t { joint, one_tap };

//! "auto", "matched", "zf", "mmse", "iterative", "sphere" or "kbest".
detector_kind parse_detector(const std::string& name);
//! "joint" or "one-tap".
receiver_kind parse_receiver(const std::string& name);

struct receiver_options {
    receiver_kind receiver = receiver_kind::joint;
    detector_kind detector = detector_kind::automatic;
    //! The largest frequency offset to search for, in OFDM subcarrier spacings (1 / symbol_len).
    double max_offset = 4;
    //! Whether packet::symbols is filled.
    bool keep_symbols = false;
    //! The most rounds between detector and decoder. 0 chooses, and 1 is a single pass.
    int iterations = 0;
    //! Threads that decode frames side by side. The packets and their order do not depend on it.
    int threads = 1;
    //! The rate of the samples, where it is not the waveform's. 0 is the waveform's.
    double stream_rate = 0;
    //! How far above the stream's centre the signal lies.
    double shift_hz = 0;
    //! Without it, the front end only resamples and shifts.
    bool reject_interference = true;
    /*!
     * Keeps up with a stream that arrives in real time, by giving hard frames less work while the
     * receiver is behind. Which of those frames arrive then depends on the host's speed.
     */
    bool live = false;
};

} // namespace gr::sefdm::dsp
