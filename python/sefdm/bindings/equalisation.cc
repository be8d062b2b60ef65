// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "dsp/channel/tap_estimator.h"
#include "dsp/common/names.h"
#include "dsp/equalisation/joint_model.h"

// The receiver's inner stages, so that each can be checked against plain linear algebra.
namespace gr::sefdm::bindings
{
namespace
{

//! The upper band of G, A^H y and G s, for the window that starts at `start`.
py::tuple joint_products(const dsp::waveform& w, const complex_array& taps, int first, int start,
                         const complex_array& y, const complex_array& s)
{
    const int n = w.subcarriers;
    if (s.size() != n || taps.size() == 0 || y.size() == 0)
        dsp::refuse("s must have ", n, " points, and neither taps nor y may be empty");
    dsp::joint_model model(w);
    model.set({to_vector(taps), first}, {start, static_cast<int>(y.size())}, 0);
    array<dsp::cf64> band({n, n});
    complex_array z(n), product(n);
    model.band(n - 1, band.mutable_data());
    model.match(y.data(), z.mutable_data());
    model.apply(s.data(), product.mutable_data());
    return py::make_tuple(band, z, product);
}

//! Taps at delays -reach..reach, noise variance and DC, from y, which is x's middle as received.
py::tuple estimate_taps(const complex_array& x, const complex_array& y)
{
    const auto n = static_cast<int>(y.size()), reach = static_cast<int>(x.size() - n) / 2;
    dsp::tap_estimator estimator(-reach, reach);
    if (x.size() < y.size())
        dsp::refuse("x must be at least as long as y");
    estimator.add(x.data() + reach, y.data(), n, {dsp::cvec(n, 1).data()});
    const dsp::channel_estimate estimate = estimator.solve();
    dsp::cvec taps(2 * reach + 1);
    const dsp::cvec& used = estimate.channel.taps;
    std::copy(used.begin(), used.end(), taps.begin() + reach + estimate.channel.first);
    return py::make_tuple(to_array(taps), estimate.noise_var, estimate.extra);
}

const registration registered_equalisation([](py::module_& m) {
    m.def("joint_products", &joint_products);
    m.def("estimate_taps", &estimate_taps);
});

} // namespace
} // namespace gr::sefdm::bindings
