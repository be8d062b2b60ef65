// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pdu_metadata.h"
#include "blocks/stream_end.h"
#include "dsp/sync/synchronizer.h"

#include <gnuradio/sefdm/schmidl_cox_sync.h>

#include <algorithm>
#include <mutex>

namespace gr::sefdm
{
namespace
{

//! A sample may leave once no later detection can point at it. The wait can be longer than the
//! scheduler's buffer, so samples wait here.
class schmidl_cox_sync_impl : public schmidl_cox_sync
{
public:
    schmidl_cox_sync_impl(const std::vector<gr_complex>& preamble, double max_cfo)
        : gr::block("schmidl_cox_sync", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          d_synchronizer(std::make_unique<dsp::synchronizer>(preamble, max_cfo))
    {
    }

    void set(const std::vector<gr_complex>& preamble, double max_cfo) override
    {
        auto next = std::make_unique<dsp::synchronizer>(preamble, max_cfo);
        const std::lock_guard lock(d_mutex);
        d_next = std::move(next);
    }

    //! GNU Radio has emptied its buffers, and what waits here would put the tags out of place.
    bool start() override
    {
        d_synchronizer->flush(d_found);
        d_found.clear();
        d_settled = d_written += static_cast<std::int64_t>(d_waiting.size());
        d_waiting.clear();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = ready() > 0 || (!d_waiting.empty() && input_closed(*this)) ? 0 : 1;
    }

    int general_work(int noutput_items, gr_vector_int& ninput_items,
                     gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        take_next();
        const auto* in = static_cast<const gr_complex*>(inputs[0]);
        const int taken = std::clamp<std::int64_t>(noutput_items - ready(), 0, ninput_items[0]);
        d_synchronizer->push(in, taken, d_found);
        d_settled = std::max(d_settled, d_synchronizer->settled());
        const std::int64_t received = d_written + d_waiting.size() + taken;
        if (d_settled < received && input_ends_after(*this, taken)) {
            d_synchronizer->flush(d_found);
            d_settled = received;
        }
        add_tags();

        auto* out = static_cast<gr_complex*>(outputs[0]);
        const int produced = std::min<std::int64_t>(ready(), noutput_items);
        const int old = std::min<std::int64_t>(produced, d_waiting.size());
        std::copy_n(in, produced - old, std::copy_n(d_waiting.data(), old, out));
        d_waiting.erase(d_waiting.begin(), d_waiting.begin() + old);
        d_waiting.insert(d_waiting.end(), in + (produced - old), in + taken);
        d_written += produced;
        consume_each(taken);
        return produced;
    }

private:
    std::int64_t ready() const { return d_settled - d_written; }

    void take_next()
    {
        const std::lock_guard lock(d_mutex);
        if (!d_next)
            return;
        d_synchronizer->flush(d_found);
        add_tags();
        d_synchronizer = std::move(d_next);
        d_written = -static_cast<std::int64_t>(d_waiting.size());
        d_settled = 0;
    }

    void add_tags()
    {
        for (const auto& found : d_found)
            add_item_tag(0, nitems_written(0) + std::max<std::int64_t>(found.index - d_written, 0),
                         d_key,
                         make_dict({{pmt::mp("cfo"), pmt::from_double(found.cfo)},
                                    {pmt::mp("amplitude"), pmt::from_double(found.amplitude)},
                                    {keys().snr_db, pmt::from_double(found.snr_db)}}));
        d_found.clear();
    }

    const pmt::pmt_t d_key = pmt::mp("frame_start");
    std::mutex d_mutex; //!< guards d_next
    std::unique_ptr<dsp::synchronizer> d_synchronizer, d_next;
    std::vector<dsp::detection> d_found;
    std::vector<gr_complex> d_waiting;
    std::int64_t d_written = 0, d_settled = 0; //!< as the synchroniser counts samples
};

} // namespace

schmidl_cox_sync::sptr schmidl_cox_sync::make(const std::vector<gr_complex>& preamble,
                                              double max_cfo)
{
    return gnuradio::make_block_sptr<schmidl_cox_sync_impl>(preamble, max_cfo);
}

} // namespace gr::sefdm
