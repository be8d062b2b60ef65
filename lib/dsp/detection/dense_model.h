// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/detection/gram_model.h"

namespace gr::sefdm::dsp
{

//! The model of a matrix A that is given in full. Any number of threads may share one.
class dense_model final : public gram_model
{
public:
    //! `matrix` holds A row by row. Throws std::invalid_argument if it is not finite.
    dense_model(const cf32* matrix, int rows, int columns);

    int rows() const { return d_rows; }
    //! z = A^H y.
    void correlate(const cf32* y, cf32* z) const;

    int size() const override { return d_size; }
    bool diagonal() const override { return d_diagonal; }
    void band(int width, cf64* out) override;
    void apply(const cf32* s, cf32* out) override;

private:
    int d_rows, d_size;
    bool d_diagonal = true;
    cvec d_conjugate;          //!< of A, row by row
    std::vector<cf64> d_upper; //!< G's upper triangle, row by row
    cvec d_gram;               //!< G, column by column
    std::vector<int> d_starts; //!< of those rows, and of those columns
};

} // namespace gr::sefdm::dsp
