// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/detector.h"

namespace gr::sefdm::dsp
{

//! All of G, row by row, or only its diagonal where the model has nothing else.
std::vector<cf64> dense_gram(gram_model& model);

/*!
 * The base of a detector whose every call is costly, such as one written in Python. It is told of
 * a model only when that changes, and can answer for the symbols of many frames in advance.
 */
class batch_detector : public detector
{
public:
    batch_detector(int size, modulation_kind modulation);

    void set_model(gram_model& model, float noise_var) final;
    void detect(const cf32* z, cf32* points, float* llr) final { detect_many(z, 1, points, llr); }
    void detect_many(const cf32* z, int symbols, cf32* points, float* llr) final;

    //! Whether set_model() would change nothing.
    bool has_model(gram_model& model, float noise_var) const;
    //! Detects these symbols in one batch. detect_many() then finds the answers, if asked in order.
    void answer_ahead(cvec z);

protected:
    //! A batch's result. One of the two is empty.
    struct answer {
        cvec estimates;
        std::vector<float> llr;
    };

    virtual void take_model(const std::vector<cf64>& gram, float noise_var) = 0;
    virtual answer detect_batch(const cvec& z) = 0;

private:
    modulation_kind d_modulation;
    std::vector<cf64> d_gram;
    float d_noise_var = 0;
    cvec d_z, d_points;
    std::vector<float> d_llr;
    std::size_t d_used = 0; //!< symbols of d_z that have been asked for
};

} // namespace gr::sefdm::dsp
