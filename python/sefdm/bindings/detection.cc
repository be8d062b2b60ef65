// SPDX-License-Identifier: GPL-3.0-or-later
#include "common.h"
#include "dsp/detection/dense_model.h"
#include "dsp/detection/detector.h"

namespace gr::sefdm::bindings
{
namespace
{

//! Lets Ctrl-C through to a call that has released the GIL.
void check_signals()
{
    const py::gil_scoped_acquire locked;
    if (PyErr_CheckSignals() != 0)
        throw py::error_already_set();
}

//! One matrix, and a detector for each thread that is using it. dsp/_detection.py checks shapes.
class matrix_detector
{
public:
    matrix_detector(const dsp::cf32* matrix, int rows, int columns, dsp::modulation_kind modulation,
                    dsp::detector_options options)
        : d_modulation(modulation), d_options(std::move(options))
    {
        d_options.poll = check_signals;
        d_idle.push_back({dsp::make_detector(columns, modulation, d_options)});
        const py::gil_scoped_release unlocked;
        d_model = std::make_unique<dsp::dense_model>(matrix, rows, columns);
    }

    py::array run(const complex_array& y, float noise_var, bool soft,
                  const std::optional<array<float>>& prior)
    {
        const py::ssize_t count = y.shape(0), size = d_model->size();
        const py::ssize_t bits = size * dsp::bits_per_point(d_modulation);
        complex_array points({soft ? 1 : count, size});
        array<float> llr({soft ? count : 0, bits});
        const dsp::cf32* in = y.data();
        dsp::cf32* out = points.mutable_data();
        const float* priors = prior ? prior->data() : nullptr;
        float* ratios = llr.mutable_data();

        worker mine = take(); // the GIL guards d_idle and d_inexact
        const long cut_before = mine.detector->inexact();
        {
            const py::gil_scoped_release unlocked;
            if (mine.noise_var != noise_var)
                mine.detector->set_model(*d_model, mine.noise_var = noise_var);
            dsp::cvec z(size);
            const py::ssize_t rows = d_model->rows(), between_polls = (1 << 18) / size;
            for (py::ssize_t k = 0; k < count; k++) {
                d_model->correlate(in + k * rows, z.data());
                mine.detector->detect_with_prior(z.data(), priors ? priors + k * bits : nullptr,
                                                 soft ? out : out + k * size,
                                                 soft ? ratios + k * bits : nullptr);
                if ((k + 1) % between_polls == 0)
                    check_signals();
            }
        }
        d_inexact += mine.detector->inexact() - cut_before;
        d_idle.push_back(std::move(mine));
        return soft ? py::array(llr) : py::array(points);
    }

    long inexact() const { return d_inexact; }

private:
    struct worker {
        std::unique_ptr<dsp::detector> detector;
        float noise_var = -1; //!< what it was last factored for
    };

    worker take()
    {
        if (d_idle.empty())
            return {dsp::make_detector(d_model->size(), d_modulation, d_options)};
        worker last = std::move(d_idle.back());
        d_idle.pop_back();
        return last;
    }

    dsp::modulation_kind d_modulation;
    dsp::detector_options d_options;
    std::unique_ptr<dsp::dense_model> d_model;
    std::vector<worker> d_idle;
    long d_inexact = 0;
};

std::unique_ptr<matrix_detector> make_matrix_detector(const complex_array& matrix,
                                                      const std::string& modulation,
                                                      const std::string& method, long max_nodes,
                                                      int survivors, bool portable)
{
    dsp::detector_options options;
    options.method = dsp::parse_detector(method);
    options.max_nodes = max_nodes;
    options.survivors = survivors;
    options.max_band = static_cast<int>(matrix.shape(1));
    options.portable = portable;
    return std::make_unique<matrix_detector>(matrix.data(), matrix.shape(0), matrix.shape(1),
                                             dsp::parse_modulation(modulation), options);
}

const registration registered_detection([](py::module_& m) {
    py::class_<matrix_detector>(m, "MatrixDetector")
        .def(py::init(&make_matrix_detector))
        .def("run", &matrix_detector::run)
        .def("inexact", &matrix_detector::inexact);
});

} // namespace
} // namespace gr::sefdm::bindings
