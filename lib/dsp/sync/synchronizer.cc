// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/synchronizer.h"

#include "dsp/sync/faint_search.h"
#include "dsp/sync/preamble_meter.h"
#include "dsp/sync/repetition_gate.h"

#include <deque>
#include <numeric>
#include <optional>

namespace gr::sefdm::dsp
{

/*!
 * Positions are samples of the narrow stream (see known_preamble), counted from the last flush.
 * Every step is taken at a fixed position, which makes the detections independent of how the stream
 * was cut.
 */
struct synchronizer::impl {
    //! The last preamble that was accepted.
    struct accepted {
        std::int64_t start;
        double evidence;
        bool sure;
    };

    //! Positions from `from` up to `to`.
    struct stretch {
        std::int64_t from, to;
    };

    impl(const cvec& preamble, double max_cfo, effort checks)
        : quick(checks == effort::quick), known(preamble, max_cfo), half(known.half()),
          factor(known.factor), gate(half), locator(known), meter(known)
    {
        if (quick && faint_search::suits(known))
            faint.emplace(known);
        restart();
    }

    //! Narrow samples that a path's spread or the meter may add to any reach.
    static constexpr int slack = 2 * preamble_meter::reach;
    //! A metric that has not risen for this long has peaked: noise seldom moves its top further.
    int patience() const { return half / 4; }
    //! How far the searches read before and after the gate's window, which trails the input.
    int behind() const { return 2 * half + slack; }
    int ahead() const { return 7 * half / 2 + gate.step() + slack; }
    //! How long a detection waits in case a better one overlaps it.
    int hold() const { return quick ? 0 : 2 * half + behind(); }
    //! How far before the gate's window a detection can still be reported.
    int unsettled() const { return std::max(behind(), hold() + preamble_meter::reach + 1); }
    const stream_buffer& narrow() const { return factor > 1 ? summed : wide; }

    void restart()
    {
        const int silence = behind() + half;
        wide.restart(0, silence * factor);
        summed.restart(-silence);
        gate = repetition_gate(half);
        window = -(repetition_gate::parts - 1) * gate.step();
        peak = 0;
        faint_places.clear();
        next_faint = window;
        hop_energies = {};
        held.reset();
        frames.clear();
        last = {-silence, 0, false};
    }

    void scan(std::vector<detection>& found)
    {
        if (factor > 1) {
            const std::int64_t from = summed.end(), count = wide.end() / factor - from;
            decimate(wide.at(from * factor), factor, summed.extend(count), count);
        }
        const stream_buffer& x = narrow();
        const int step = gate.step(), last_part = (repetition_gate::parts - 1) * step;
        for (const std::int64_t stop = x.end() - ahead(); window <= stop; window += step) {
            follow_gate(gate.advance(x.at(window + last_part)), found);
            if (faint && window >= next_faint)
                follow_faint(*faint, found);
        }
        if (window >= last.start + hold())
            release(found);
        wide.release((window - behind()) * factor);
        summed.release(window - behind());
    }

    //! Whether the gate's window, and `margin` samples after it, are inside an expected frame.
    bool in_frame(int margin)
    {
        while (!frames.empty() && window >= frames.front().to)
            frames.pop_front();
        return !frames.empty() && window >= frames.front().from &&
               window + margin < frames.front().to;
    }

    void follow_gate(float metric, std::vector<detection>& found)
    {
        // A peak may come up to a half before its preamble.
        if (metric > 0 && metric < gate.sure_threshold() && in_frame(half))
            metric = 0;
        // Just after a sure preamble's start, the gate is still open for that one. A second look
        // may move it by a few samples, which a quick caller's channel estimate makes needless.
        const bool fresh = window >= last.start + (quick && last.sure ? half / 2 : 0);
        if (fresh && metric > peak) {
            peak = metric;
            peak_at = window;
        } else if (peak > 0 && window - peak_at >= patience()) {
            peak = 0;
            consider(locator.locate(narrow(), peak_at), found);
        }
    }

    /*!
     * Twice a half, notes whether the window holds a weak signal. The look there waits for a half,
     * so that the locator, which can be sure and knows about echoes, has the first turn.
     */
    void follow_faint(faint_search& search, std::vector<detection>& found)
    {
        const int hop = repetition_gate::parts / 2 * gate.step();
        next_faint = window + hop;
        if (!faint_places.empty() && window - faint_places.front() >= 2 * hop) {
            const std::int64_t near = faint_places.front();
            faint_places.erase(faint_places.begin());
            // A look finds starts up to a hop from `near`.
            if (near + hop >= last.start + (last.sure ? 2 * half : half))
                consider(search.look(narrow(), near), found);
        }
        if (in_frame(5 * hop)) // four hops to fill hop_energies again, and one for a look's reach
            return;
        // The window's two halves are this hop and the three before it.
        const int count = hop * factor;
        std::rotate(hop_energies.begin(), hop_energies.begin() + 1, hop_energies.end());
        hop_energies.back() = energy(wide.at((window + 3 * hop) * factor), count);
        const repetition_gate::levels levels = gate.survey();
        const double power =
            std::accumulate(hop_energies.begin(), hop_energies.end(), 0.0) / (4 * count) -
            abs2(cf64(levels.mean)) / (factor * factor);
        if (search.worth_a_look(power, levels.power, levels.lagged))
            faint_places.push_back(window);
    }

    void consider(const sighting& seen, std::vector<detection>& found)
    {
        const bool sure = seen.verdict == sighting::kind::sure;
        if (!(sure || (quick && seen.verdict == sighting::kind::doubtful)))
            return;
        // Preambles cannot overlap, but a false one must not hide the real one behind it. A faint
        // sighting has no evidence on the locator's scale, and yields only to a sure one.
        const bool overlaps = seen.start < last.start + 2 * half - preamble_meter::reach;
        const bool better = seen.evidence > last.evidence || (seen.evidence == 0 && !last.sure);
        if (seen.start <= last.start || (overlaps && !better))
            return;
        last = {seen.start, seen.evidence, sure};
        if (!overlaps)
            release(found);
        held = meter.measure(wide, seen.start, seen.cfo_bins);
        held->index += origin;
        held->sure = sure;
        if (sure)
            gate.learn_noise(meter.narrow_noise(narrow().at(seen.start), seen.cfo_bins));
        if (quick)
            release(found);
    }

    void release(std::vector<detection>& found)
    {
        if (held)
            found.push_back(*held);
        held.reset();
    }

    const bool quick;
    const known_preamble known;
    const int half, factor;
    repetition_gate gate;
    preamble_locator locator;
    std::optional<faint_search> faint;
    preamble_meter meter;

    stream_buffer wide, summed;
    std::int64_t origin = 0; //!< the stream's position at the last flush
    std::int64_t window = 0; //!< where the gate's next window starts

    float peak = 0; //!< the highest metric since the gate opened, or 0 while it is shut
    std::int64_t peak_at = 0;
    std::vector<std::int64_t> faint_places; //!< at most three windows that await a faint look
    std::int64_t next_faint = 0;
    std::array<float, 4> hop_energies{}; //!< at the full rate
    std::optional<detection> held;       //!< not yet reported, in case a better one overlaps it
    accepted last{};
    std::deque<stretch> frames; //!< from expect_frame, in order
};

synchronizer::synchronizer(const cvec& preamble, double max_cfo, effort checks)
    : d_impl(std::make_unique<impl>(preamble, max_cfo, checks))
{
}

synchronizer::~synchronizer() = default;

void synchronizer::push(const cf32* samples, std::size_t n, std::vector<detection>& found)
{
    constexpr std::size_t piece = 4096; // small enough to stay in the cache
    for (std::size_t done = 0; done < n; done += piece) {
        const std::size_t count = std::min(piece, n - done);
        std::copy_n(samples + done, count, d_impl->wide.extend(count));
        d_impl->scan(found);
    }
}

void synchronizer::flush(std::vector<detection>& found)
{
    const std::int64_t end = d_impl->origin + d_impl->wide.end();
    const cvec silence(latency());
    push(silence.data(), silence.size(), found);
    while (!found.empty() && found.back().index >= end)
        found.pop_back();
    d_impl->origin = end;
    d_impl->restart();
}

void synchronizer::expect_frame(std::int64_t from, std::int64_t to)
{
    impl& sync = *d_impl;
    const auto narrow = [&](std::int64_t index) { return (index - sync.origin) / sync.factor; };
    for (impl::stretch& earlier : sync.frames)
        earlier.to = std::min(earlier.to, narrow(from));
    sync.in_frame(0); // forgets those that have passed
    if (from < to)
        sync.frames.push_back({narrow(from), narrow(to)});
}

std::int64_t synchronizer::settled() const
{
    return d_impl->origin + (d_impl->window - d_impl->unsettled()) * d_impl->factor;
}

int synchronizer::latency() const
{
    return (d_impl->unsettled() + d_impl->ahead() + 1) * d_impl->factor;
}

} // namespace gr::sefdm::dsp
