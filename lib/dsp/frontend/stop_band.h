// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/frontend/spectrum.h"

namespace gr::sefdm::dsp
{

/*!
 * Decides which cells outside the core hold interference.
 *
 * Going outwards from the wanted signal, its own sidelobes and a radio's noise only fall or stay
 * level. Interference is where the spectrum rises again, by more than an echo could lift those
 * sidelobes. A weak neighbour shows so only between bursts. So a cell is remembered for longer than
 * it was seen, and is stopped whenever its density is about what it was then.
 */
class stop_band
{
public:
    enum class verdict : std::uint8_t {
        clear,
        maybe_sounding, //!< a sounding symbol could look like this, though not for two blocks
        interfered
    };

    stop_band(const band_plan& plan, const spectrum& look);

    void restart();
    //! Examines one block. Interference with less than `least_power` is overlooked.
    verdict examine(spectrum& look, double least_power);
    //! Stops the cells that the last block showed, and lets go of those not seen for long.
    void update(const spectrum& look);

    //! Whether no cell is remembered.
    bool empty() const { return d_held_cells == 0; }
    bool any_stopped() const { return d_any_stopped; }
    bool stopped(int cell) const { return d_stopped[index(cell)] != 0; }
    //! Changes whenever the set of stopped cells does.
    std::uint64_t revision() const { return d_revision; }

    //! The power of the interference in the last block, and the middle of its stronger side.
    double power() const { return d_power; }
    double frequency() const { return d_frequency; }

private:
    struct side_finding {
        double power = 0, moment = 0;
        bool beyond_sounding = false;
    };

    std::size_t index(int cell) const { return cell & (d_hold.size() - 1); }
    void free_margin(const spectrum& look, int direction);
    side_finding examine_side(const spectrum& look, int direction, float floor);

    bool d_has_sounding;
    int d_margin_end; //!< an offset can carry the signal into the cells nearer the centre than this
    //! By distance from the centre: the most that the wanted signal puts there, over its own level.
    std::vector<float> d_own_share;
    std::vector<float> d_background; //!< by distance from the centre, on one side
    std::vector<std::uint8_t> d_seen, d_stopped;
    std::vector<int> d_hold;      //!< blocks for which each cell stays remembered
    std::vector<float> d_density; //!< when it was last seen
    int d_held_cells = 0;
    bool d_any_stopped = false;
    std::uint64_t d_revision = 0;
    double d_power = 0, d_frequency = 0;
};

} // namespace gr::sefdm::dsp
