// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/sync/preamble_locator.h"

namespace gr::sefdm::dsp
{

namespace
{
// Evidence is about minus the log of the chance that noise gives it; see preamble_match.
//! Once in 1e12 tries, which is seldom enough to report with no other check.
constexpr double sure_evidence = 28;
//! Once in 1e6 tries, so that the headers tried in vain cost less than the gate does.
constexpr double doubtful_evidence = 14;
//! Noise repeats this well once in 90 tries. Anything less is not correlated with the preamble.
constexpr double least_repetition = 4.5;
/*!
 * A tone repeats perfectly, so a sure match needs this much of its evidence from likeness, and a
 * doubtful one half. A preamble of few bins cannot give that through echoes, and owes less.
 */
constexpr double sure_likeness = 12, sure_likeness_a_bin = 0.35;
//! Halves this alike, a squared correlation, are both the preamble. Half a preamble gives 0.25.
constexpr double whole_alike = 0.8;
//! A prefix makes the gate's peak early rather than late, by up to half of a half and some noise.
constexpr int early_tenths = 7;
} // namespace

preamble_locator::preamble_locator(const known_preamble& known)
    : d_half(known.half()),
      d_sure_likeness(std::min(sure_likeness, sure_likeness_a_bin * known.band.size())),
      d_least_likeness(d_sure_likeness / 2), d_matcher(known)
{
}

sighting preamble_locator::locate(const stream_buffer& x, std::int64_t near)
{
    const candidate rough = at(x, near, least_repetition);
    if (rough.match.likeness < d_least_likeness)
        return {};

    // The lag gives the start, modulo a half. If the rough window held too little of the preamble
    // its lag was wrong, and the next window shows that by a lag of more than a sample.
    candidate best = follow_lag(x, near, rough);
    if (best.match.lag > 1 && best.match.lag < d_half - 1)
        best = follow_lag(x, near, best);

    // Half a preamble matches too, so the windows a half to either side are rivals. Several whole
    // matches in a row are a frame cut off in its preamble and then a real one: the last counts,
    // and the gate will peak again for it.
    const double rival_repetition = std::max(least_repetition, best.match.repetition / 2);
    const candidate later = at(x, best.start + d_half, rival_repetition);
    if (later.match.evidence() > best.match.evidence() || is_whole(later.match))
        return {};
    if (!is_whole(best.match)) {
        const candidate earlier = at(x, best.start - d_half, rival_repetition);
        if (earlier.match.evidence() > best.match.evidence())
            best = earlier;
    }
    return {judge(best.match), best.start, best.match.cfo_bins, best.match.evidence()};
}

preamble_locator::candidate preamble_locator::at(const stream_buffer& x, std::int64_t start,
                                                 double repetition)
{
    return {start, d_matcher.match(x.at(start), repetition)};
}

//! The window that starts on the strongest path of `from`, and lies around `near`.
preamble_locator::candidate preamble_locator::follow_lag(const stream_buffer& x, std::int64_t near,
                                                         const candidate& from)
{
    const int lag = wrap(from.start - near + from.match.lag, d_half);
    const std::int64_t start = near + (lag > early_tenths * d_half / 10 ? lag - d_half : lag);
    return start == from.start ? from : at(x, start, least_repetition);
}

bool preamble_locator::is_whole(const preamble_match& match) const
{
    return match.alike > whole_alike && match.likeness >= d_sure_likeness;
}

sighting::kind preamble_locator::judge(const preamble_match& match) const
{
    if (match.evidence() >= sure_evidence && match.likeness >= d_sure_likeness)
        return sighting::kind::sure;
    if (match.evidence() >= doubtful_evidence && match.likeness >= d_least_likeness)
        return sighting::kind::doubtful;
    return sighting::kind::nothing;
}

} // namespace gr::sefdm::dsp
