// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sim/link_simulator.h"
#include "dsp/sim/transfer.h"
#include "sim_config.h"

namespace gr::sefdm::bindings
{
namespace
{

using frame_array = array<std::uint64_t>;
using stop_flag = std::atomic<bool>;

array<dsp::cf64> gram_array(const std::vector<dsp::cf64>& gram, py::ssize_t size)
{
    if (static_cast<py::ssize_t>(gram.size()) == size)
        return to_array(gram);
    return array<dsp::cf64>({size, size}, gram.data());
}

complex_array symbol_rows(const dsp::cvec& values, py::ssize_t size)
{
    return complex_array({static_cast<py::ssize_t>(values.size()) / size, size}, values.data());
}

//! Calls a UserDetector of sim/_user_detector.py, which its simulator keeps alive.
class python_detector final : public dsp::batch_detector
{
public:
    python_detector(const dsp::waveform& w, py::handle user)
        : batch_detector(w.subcarriers, w.modulation), d_user(user)
    {
    }

private:
    void take_model(const std::vector<dsp::cf64>& gram, float noise_var) override
    {
        const py::gil_scoped_acquire locked;
        d_user.attr("set_model")(gram_array(gram, size()), noise_var);
    }

    answer detect_batch(const dsp::cvec& z) override
    {
        const py::gil_scoped_acquire locked;
        const py::array result = d_user.attr("detect")(symbol_rows(z, size()));
        if (result.dtype().kind() == 'c')
            return {to_vector(complex_array(result)), {}};
        return {{}, to_vector(array<float>(result))};
    }

    py::handle d_user;
};

std::unique_ptr<dsp::link_simulator> make_simulator(const py::object& link,
                                                    const complex_array& pilot, std::uint64_t seed,
                                                    const py::object& user)
{
    const dsp::link_config config = to_config(link);
    dsp::cvec points = to_vector(pilot);
    auto search = user.is_none() ? nullptr : std::make_unique<python_detector>(config.w, user);
    const py::gil_scoped_release unlocked;
    return std::make_unique<dsp::link_simulator>(config, std::move(points), seed,
                                                 std::move(search));
}

template <typename T>
array<T> column(const std::vector<dsp::frame_result>& results, T dsp::frame_result::*field)
{
    array<T> values(static_cast<py::ssize_t>(results.size()));
    std::transform(results.begin(), results.end(), values.mutable_data(), std::mem_fn(field));
    return values;
}

py::dict run(dsp::link_simulator& link, double ebn0_db, const frame_array& frames,
             const stop_flag* stop)
{
    static const stop_flag never{false};
    const stop_flag& flag = stop != nullptr ? *stop : never;
    const std::vector<std::uint64_t> indices = to_vector(frames);
    std::vector<dsp::frame_result> results;
    {
        const py::gil_scoped_release unlocked;
        results = link.run(ebn0_db, indices, flag);
    }
    if (flag)
        throw std::runtime_error("the simulation was stopped");
    py::dict found;
    found["errors"] = column(results, &dsp::frame_result::errors);
    found["mse"] = column(results, &dsp::frame_result::mse);
    found["evm_squared"] = column(results, &dsp::frame_result::evm2);
    found["inexact"] = column(results, &dsp::frame_result::inexact);
    found["rounds"] = column(results, &dsp::frame_result::rounds);
    return found;
}

//! A frame as the observer sees it when the points that were sent cancel the echoes.
py::dict observe(dsp::link_simulator& link, double ebn0_db, std::uint64_t index)
{
    dsp::observer& source = link.observe(ebn0_db, index);
    const dsp::soft_points sent{link.source().points(), {}};
    source.observe(&sent);
    const dsp::observed_frame& frame = source.frame();
    const int middle = frame.count() / 2;
    const auto [model, revision] = source.model(middle);
    const std::vector<dsp::cf64> gram = dsp::dense_gram(model);
    bool steady = true;
    for (int k = 0; k < frame.count(); k++)
        steady &= source.model(k).revision == revision;
    py::dict found;
    found["gram"] = gram_array(gram, frame.size);
    found["steady"] = steady;
    found["noise_var"] = frame.symbols[middle].thermal_var;
    found["z"] = symbol_rows(frame.values, frame.size);
    found["points"] = symbol_rows(sent.means, frame.size);
    found["bits"] = to_array(link.source().coded());
    return found;
}

//! A row of extrinsic ratios for each row of priors. In both, positive is the bit that was sent.
array<float> extrinsic(dsp::link_simulator& link, double ebn0_db, std::uint64_t index,
                       const array<float>& priors)
{
    const auto len = static_cast<py::ssize_t>(link.source().coded().size());
    if (priors.ndim() != 2 || priors.shape(1) != len)
        throw std::invalid_argument("priors must have a column for each bit of the frame");
    array<float> ratios({priors.shape(0), len});
    const float *in = priors.data(), *end = in + priors.size();
    float* out = ratios.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        dsp::detector_transfer transfer(link.config());
        dsp::observer& source = link.observe(ebn0_db, index);
        const std::vector<std::uint8_t>& bits = link.source().coded();
        const auto towards = [](std::uint8_t bit, float ratio) {
            return bit != 0 ? ratio : -ratio;
        };
        std::vector<float> prior(len);
        for (; in != end; in += len, out += len) {
            std::transform(bits.begin(), bits.end(), in, prior.begin(), towards);
            transfer.run(source, prior.data(), out);
            std::transform(bits.begin(), bits.end(), out, out, towards);
        }
    }
    return ratios;
}

complex_array transmit(dsp::link_simulator& link, double ebn0_db, const frame_array& frames)
{
    const py::ssize_t count = frames.size(), len = link.burst_len();
    complex_array samples({count, len});
    const std::uint64_t* index = frames.data();
    dsp::cf32* out = samples.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t k = 0; k < count; k++)
            link.transmit(ebn0_db, index[k], out + k * len);
    }
    return samples;
}

array<float> weakest_gains(dsp::link_simulator& link, const frame_array& frames)
{
    const py::ssize_t count = frames.size();
    array<float> gains(count);
    const std::uint64_t* index = frames.data();
    float* out = gains.mutable_data();
    {
        const py::gil_scoped_release unlocked;
        for (py::ssize_t k = 0; k < count; k++)
            out[k] = link.weakest_gain(index[k]);
    }
    return gains;
}

const registration registered_sim([](py::module_& m) {
    py::class_<stop_flag>(m, "StopFlag")
        .def(py::init([] { return std::make_unique<stop_flag>(false); }))
        .def("set", [](stop_flag& flag) { flag = true; })
        .def("is_set", [](const stop_flag& flag) { return flag.load(); });
    m.def("channel_seed", &dsp::channel_seed);
    m.def("frame_bits", [](const py::object& link) { return to_config(link).frame_bits(); });
    py::class_<dsp::link_simulator>(m, "LinkSimulator")
        .def(py::init(&make_simulator), py::keep_alive<1, 5>())
        .def("noise_var", [](const dsp::link_simulator& link,
                             double ebn0_db) { return link.source().plain_noise_var(ebn0_db); })
        .def("run", &run)
        .def("observe", &observe)
        .def("extrinsic", &extrinsic)
        .def("transmit", &transmit)
        .def("weakest_gains", &weakest_gains);
});

} // namespace
} // namespace gr::sefdm::bindings
