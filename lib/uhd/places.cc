// SPDX-License-Identifier: GPL-3.0-or-later
#include "places.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <uhd/exception.hpp>
#include <unistd.h>

#include <cerrno>
#include <cstring>

namespace gr::sefdm::usrp
{
namespace
{

//! Radios whose packets have another layout must use another name.
constexpr const char* protocol = "sefdm-sim-2";
constexpr std::size_t longest_plain_name = 64; // so that it fits a socket's address
constexpr int waiting_transmitters = 16;

descriptor new_socket()
{
    return descriptor(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
}

//! `attach` is ::bind or ::connect.
template <typename Attach>
bool attached(const descriptor& end, const std::string& name, Attach attach)
{
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    name.copy(address.sun_path, sizeof address.sun_path - 1);
    return attach(end.fd(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
}

std::string abstract(const std::string& name) { return '\0' + (protocol + ("/" + name)); }

std::string name_of_caller(std::uint64_t caller)
{
    return abstract("caller/" + std::to_string(caller) + "/");
}

} // namespace

places::places(std::string air) : d_air(std::move(air))
{
    const std::string problem = "air is '" + d_air + "'; it must be ";
    if (d_air.find('/') == std::string::npos) {
        if (d_air.size() > longest_plain_name)
            throw uhd::value_error(problem + "a path, or a name of at most 64 characters");
        return;
    }
    if (mkdir(d_air.c_str(), S_IRWXU) == 0 || errno == EEXIST)
        d_folder = descriptor(open(d_air.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!in_folder() || access(d_air.c_str(), W_OK) != 0)
        throw uhd::value_error(problem + "a folder that this user can make or write in (" +
                               std::strerror(errno) + ")");
}

std::string places::name(int place) const
{
    const std::string number = std::to_string(place);
    // By way of the descriptor, because a socket's address has room for only 107 characters.
    if (in_folder())
        return "/proc/self/fd/" + std::to_string(d_folder.fd()) + "/" + protocol + "." + number;
    return abstract(std::to_string(getuid()) + "/" + number + "/" + d_air);
}

//! A socket's file outlives its receiver.
void places::clear_if_abandoned(int place) const
{
    const std::string path = name(place);
    struct stat file = {};
    if (lstat(path.c_str(), &file) != 0 || !S_ISSOCK(file.st_mode))
        return;
    const descriptor probe = new_socket();
    if (!attached(probe, path, ::connect) && errno == ECONNREFUSED)
        unlink(path.c_str());
}

descriptor places::take() const
{
    // One receiver at a time, since a place that is bound and not yet listening looks abandoned.
    const descriptor turn(in_folder() ? openat(d_folder.fd(), ".", O_RDONLY | O_CLOEXEC) : -1);
    if (in_folder())
        flock(turn.fd(), LOCK_EX);
    for (int place = 0; place < count; place++) {
        if (in_folder())
            clear_if_abandoned(place);
        descriptor end = new_socket();
        if (attached(end, name(place), ::bind) && listen(end.fd(), waiting_transmitters) == 0)
            return end;
    }
    throw uhd::runtime_error("no place is free for another receiver on air=" + d_air);
}

descriptor places::call(int place, std::uint64_t caller) const
{
    descriptor end = new_socket();
    const bool reached = attached(end, name_of_caller(caller) + std::to_string(end.fd()), ::bind) &&
                         attached(end, name(place), ::connect);
    return reached ? std::move(end) : descriptor();
}

bool places::is_from(int socket, std::uint64_t caller)
{
    sockaddr_un address{};
    socklen_t size = sizeof address;
    const std::string wanted = name_of_caller(caller);
    return getpeername(socket, reinterpret_cast<sockaddr*>(&address), &size) == 0 &&
           std::memcmp(address.sun_path, wanted.data(), wanted.size()) == 0;
}

} // namespace gr::sefdm::usrp
