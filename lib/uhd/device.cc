// SPDX-License-Identifier: GPL-3.0-or-later
// The software USRP as UHD sees it: the property tree that multi_usrp expects of one channel.
#include "streams.h"

#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

namespace gr::sefdm::usrp
{
namespace
{

using names = std::vector<std::string>;
constexpr const char* device_type = "sefdm-sim";
constexpr double max_rate = 61.44e6;

class software_usrp : public uhd::device
{
public:
    explicit software_usrp(const uhd::device_addr_t& args)
        : d_radio(std::make_shared<radio>(args)), d_events(std::make_shared<event_queue>())
    {
        _type = USRP;
        _tree = uhd::property_tree::make();
        constant<std::string>("/name", "SEFDM software USRP");
        add_motherboard();
        add_direction("tx", d_radio->tx, max_tx_gain_db, {"TX/RX"});
        add_direction("rx", d_radio->rx, max_rx_gain_db, {"RX2", "TX/RX"});
        _tree->create<uhd::stream_cmd_t>(board / "rx_dsps/0/stream_cmd")
            .add_coerced_subscriber([this](const uhd::stream_cmd_t& command) {
                if (const auto stream = d_rx_stream.lock())
                    stream->issue_stream_cmd(command);
            });
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override
    {
        check(args);
        auto stream = std::make_shared<rx_stream>(d_radio);
        d_rx_stream = stream;
        return stream;
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override
    {
        check(args);
        return std::make_shared<tx_stream>(d_radio, d_events);
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout) override
    {
        return d_events->take(event, timeout);
    }

private:
    static void check(const uhd::stream_args_t& args)
    {
        if (args.cpu_format != "fc32" || args.channels.size() > 1)
            throw uhd::value_error("type=sefdm-sim streams one channel of fc32");
    }

    template <typename T>
    void constant(const uhd::fs_path& at, const T& value)
    {
        _tree->create<T>(at).set(value);
    }

    uhd::property<std::string>& choice(const uhd::fs_path& at, const names& options)
    {
        constant(at / "options", options);
        return _tree->create<std::string>(at / "value")
            .set_coercer([options, what = at.leaf()](const std::string& value) {
                if (std::find(options.begin(), options.end(), value) == options.end())
                    throw uhd::value_error("type=sefdm-sim has no " + what + " '" + value + "'");
                return value;
            })
            .set(options.front());
    }

    //! A number that is clipped to its range and rounded to its step, silently, as UHD's are.
    void knob(const uhd::fs_path& at, const uhd::meta_range_t& range, std::atomic<double>& target)
    {
        constant(at / "range", range);
        _tree->create<double>(at / "value")
            .set_coercer([range](double value) { return range.clip(value, range.step() > 0); })
            .add_coerced_subscriber([&target](double value) { target = value; })
            .set(target);
    }

    double master_clock_rate() const
    {
        return d_radio->config.master_clock_rate > 0 ? d_radio->config.master_clock_rate : max_rate;
    }

    void add_motherboard()
    {
        constant<std::string>(board / "name", device_type);
        constant(board / "eeprom", uhd::usrp::mboard_eeprom_t());
        constant(board / "tick_rate", master_clock_rate());
        choice(board / "clock_source", {"internal", "external", "gpsdo"});
        _tree->create<uhd::sensor_value_t>(board / "sensors/ref_locked")
            .set_publisher([locks_at = air_time() + d_radio->config.lock_s] {
                return uhd::sensor_value_t("Ref", air_time() >= locks_at, "locked", "unlocked");
            });
        choice(board / "time_source", {"none", "internal", "external", "gpsdo"});
        constant(board / "time/cmd", uhd::time_spec_t());
        _tree->create<uhd::time_spec_t>(board / "time/now")
            .set_publisher([this] { return uhd::time_spec_t(air_time() - d_radio->epoch); })
            .add_coerced_subscriber([this](const uhd::time_spec_t& time) {
                d_radio->epoch = air_time() - time.get_real_secs();
            });
        // Pulses come on the whole seconds of air time. The time to take at the next one is
        // applied at once, as the count that will reach it then.
        _tree->create<uhd::time_spec_t>(board / "time/pps")
            .set_publisher(
                [this] { return uhd::time_spec_t(std::floor(air_time()) - d_radio->epoch); })
            .add_coerced_subscriber([this](const uhd::time_spec_t& time) {
                d_radio->epoch = std::ceil(air_time()) - time.get_real_secs();
            });
    }

    void add_direction(const std::string& way, controls& set, double max_db, const names& antennas)
    {
        using spec = uhd::usrp::subdev_spec_t;
        _tree->create<spec>(board / (way + "_subdev_spec"))
            .set_coercer([](const spec& wanted) {
                const std::string text = wanted.to_string();
                if (text != "A:0" && text != "B:0")
                    throw uhd::value_error("type=sefdm-sim has A:0 and B:0, one at a time");
                return wanted;
            })
            .set(spec("A:0"));

        const uhd::fs_path dsp = board / (way + "_dsps/0");
        const double clock = master_clock_rate();
        const bool fixed = d_radio->config.master_clock_rate > 0;
        const uhd::meta_range_t rates(clock / 1024, clock);
        constant(dsp / "rate/range", rates);
        _tree->create<double>(dsp / "rate/value")
            .set_coercer([=](double rate) {
                return fixed ? clock / std::round(clock / rates.clip(rate)) : rates.clip(rate);
            })
            .add_coerced_subscriber([&set](double rate) { set.rate = rate; })
            .set(set.rate);
        knob(dsp / "freq", {-clock / 2, clock / 2}, set.shift_hz);

        for (const std::string slot : {"A", "B"}) {
            constant(board / (way + "_codecs") / slot / "gains", 0); // a folder with nothing in it
            add_front_end(board / "dboards" / slot / (way + "_frontends/0"), set, max_db, antennas);
        }
    }

    //! Both slots drive the same controls, since only one streams at a time.
    void add_front_end(const uhd::fs_path& front, controls& set, double max_db,
                       const names& antennas)
    {
        constant<std::string>(front / "name", "software");
        constant<std::string>(front / "connection", "IQ");
        constant(front / "use_lo_offset", false);
        constant(front / "bandwidth/range", uhd::meta_range_t(200e3, 56e6));
        constant(front / "bandwidth/value", 56e6);
        constant(front / "sensors/lo_locked", uhd::sensor_value_t("LO", true, "locked", ""));
        choice(front / "antenna", antennas).add_coerced_subscriber([&set](const std::string& name) {
            set.on_tx_port = name == "TX/RX";
        });
        knob(front / "freq", {50e6, 6e9}, set.lo_hz);
        knob(front / "gains/PGA", {0, max_db, 0.25}, set.gain_db);
    }

    const uhd::fs_path board = "/mboards/0";
    std::shared_ptr<radio> d_radio;
    std::shared_ptr<event_queue> d_events;
    std::weak_ptr<rx_stream> d_rx_stream;
};

//! Answers only when asked for by type, so that it never stands in for a real radio. UHD shares
//! one device among equal addresses.
uhd::device_addrs_t find(const uhd::device_addr_t& hint)
{
    if (hint.get("type", "") != device_type)
        return {};
    return {hint};
}

uhd::device::sptr make(const uhd::device_addr_t& args)
{
    return std::make_shared<software_usrp>(args);
}

} // namespace
} // namespace gr::sefdm::usrp

UHD_STATIC_BLOCK(register_sefdm_sim)
{
    uhd::device::register_device(&gr::sefdm::usrp::find, &gr::sefdm::usrp::make, uhd::device::USRP);
}
