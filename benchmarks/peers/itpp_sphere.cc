// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s sphere decoder for QPSK, on the real form of y = A s + noise.
#include <itpp/comm/modulator_nd.h>

/*!
 * `matrix` is size x size, row by row, and takes levels of +-1. Writes the sign of each axis for
 * `count` vectors y, and returns how many searches found nothing.
 */
extern "C" int itpp_sphere(const double* matrix, int size, const double* y, int count,
                           double radius, signed char* signs)
{
    itpp::ND_UPAM modem(size, 2);
    const itpp::mat h(matrix, size, size, true);
    const double level_of_0 = modem.modulate_bits(itpp::zeros_b(size))(0);
    itpp::QLLRvec zeros;
    int failures = 0;
    for (int k = 0; k < count; k++, y += size) {
        failures += modem.sphere_decoding(itpp::vec(y, size), h, radius, 1e3, 1.5, zeros) != 0;
        for (int i = 0; i < size; i++)
            *signs++ = (zeros(i) > 0) == (level_of_0 > 0) ? 1 : -1;
    }
    return failures;
}
