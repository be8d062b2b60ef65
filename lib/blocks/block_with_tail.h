// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/stream_end.h"
#include "dsp/common/numeric.h"

#include <algorithm>
#include <utility>

namespace gr::sefdm
{

//! A filter whose output needs later input, and which writes out the rest when its input ends.
class block_with_tail : virtual public gr::block
{
public:
    //! GNU Radio has emptied its buffers, and what is held here would put the tags out of place.
    bool start() override
    {
        if (std::exchange(d_open, false))
            finish(d_ready);
        d_ready.clear();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = !d_ready.empty() || (d_open && input_closed(*this)) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int taken = std::clamp(room - ready(), 0, available[0]);
        if (taken > 0) {
            push(static_cast<const gr_complex*>(inputs[0]), taken, d_ready);
            d_open = true;
        }
        if (d_open && input_ends_after(*this, taken)) {
            finish(d_ready);
            d_open = false;
        }
        get_tags_in_window(d_tags, 0, 0, taken);
        for (auto& tag : d_tags) {
            tag.offset += d_tag_shift;
            add_item_tag(0, tag);
        }
        consume_each(taken);

        const int made = std::min(room, ready());
        const auto end = d_ready.begin() + made * d_item_len;
        std::copy(d_ready.begin(), end, static_cast<gr_complex*>(outputs[0]));
        d_ready.erase(d_ready.begin(), end);
        return made;
    }

protected:
    //! Input item k becomes output item k + `tag_shift`.
    block_with_tail(int item_len, int tag_shift) : d_item_len(item_len), d_tag_shift(tag_shift)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    //! Takes `count` items, and appends to `ready` the items that no later input can change.
    virtual void push(const gr_complex* in, int count, dsp::cvec& ready) = 0;
    //! Appends the rest, and gets ready for a new stream.
    virtual void finish(dsp::cvec& ready) = 0;

private:
    int ready() const { return static_cast<int>(d_ready.size() / d_item_len); }

    int d_item_len, d_tag_shift;
    bool d_open = false;
    dsp::cvec d_ready;
    std::vector<tag_t> d_tags;
};

} // namespace gr::sefdm
