// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "spool.h"

namespace gr::sefdm::usrp
{

/*!
 * The addresses at which one air's receivers listen.
 *
 * A plain name gives abstract sockets, which leave no file and stay inside a network namespace. A
 * name with a slash is a folder of sockets, which any namespace that sees the folder can reach.
 */
class places
{
public:
    static constexpr int count = 4;

    //! Makes the folder if it is missing. Throws uhd::value_error if it cannot be used.
    explicit places(std::string air);

    //! A listening socket at the first free place. Throws uhd::runtime_error if there is none.
    descriptor take() const;
    //! A socket to the receiver at `place`, or nothing. The receiver can learn the `caller`.
    descriptor call(int place, std::uint64_t caller) const;
    //! Whether an accepted socket came from call() with this `caller`.
    static bool is_from(int socket, std::uint64_t caller);

private:
    bool in_folder() const { return d_folder.fd() >= 0; }
    std::string name(int place) const;
    void clear_if_abandoned(int place) const;

    std::string d_air;
    descriptor d_folder;
};

} // namespace gr::sefdm::usrp
