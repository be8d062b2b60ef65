// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s soft decoders. Every block is the codeword of zeros, and they return how many were lost.
#include <itpp/comm/ldpc.h>
#include <itpp/comm/siso.h>

#include <ctime>

//! Max-log BCJR of the terminated K = 7 code, on ratios that are positive for 1.
extern "C" int itpp_bcjr(const double* llr, int size, int count, double* seconds)
{
    itpp::SISO decoder;
    decoder.set_generators(itpp::ivec("0133 0171"), 7);
    decoder.set_map_metric("maxlogMAP");
    const itpp::vec no_prior = itpp::zeros(size / 2);
    itpp::vec coded, data;
    int lost = 0;
    const std::clock_t start = std::clock();
    for (int k = 0; k < count; k++, llr += size) {
        decoder.nsc(coded, data, itpp::vec(llr, size), no_prior, true);
        lost += itpp::max(data.left(size / 2 - 6)) > 0;
    }
    *seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    return lost;
}

//! Up to 50 passes of belief propagation on a lifted base graph, on ratios that are positive for 0.
extern "C" int itpp_ldpc(const int* shifts, int rows, int columns, int lifting, const double* llr,
                         int count, double* seconds)
{
    const itpp::BLDPC_Parity checks(itpp::imat(shifts, rows, columns, true), lifting);
    itpp::LDPC_Code code(&checks, nullptr, false);
    code.set_exit_conditions(50);
    const int size = columns * lifting;
    itpp::QLLRvec posterior;
    int lost = 0;
    const std::clock_t start = std::clock();
    for (int k = 0; k < count; k++, llr += size) {
        code.bp_decode(code.get_llrcalc().to_qllr(itpp::vec(llr, size)), posterior);
        lost += itpp::min(posterior.left((columns - rows) * lifting)) <= 0;
    }
    *seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    return lost;
}
