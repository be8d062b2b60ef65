// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>
#include <cstring>

namespace gr::sefdm::usrp
{
namespace
{

//! Abstract sockets have no file permissions, so other users are turned away here.
endpoint if_same_user(descriptor end)
{
    ucred peer{};
    socklen_t size = sizeof peer;
    if (getsockopt(end.fd(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 && peer.uid == geteuid())
        return endpoint(std::move(end));
    return endpoint();
}

bool wait_for(const endpoint& end, short event, double deadline)
{
    pollfd request{end.fd(), event, 0};
    do {
        const double wait_s = std::clamp(deadline - air_time(), 0.0, 1.0);
        if (poll(&request, 1, static_cast<int>(std::ceil(1e3 * wait_s))) > 0)
            return true;
    } while (air_time() < deadline);
    return false;
}

//! A socket message that can carry one file descriptor beside its bytes.
struct letter {
    letter(void* data, std::size_t size) : bytes{data, size}
    {
        header.msg_iov = &bytes;
        header.msg_iovlen = 1;
        header.msg_control = enclosure.data();
        header.msg_controllen = enclosure.size();
    }

    iovec bytes;
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(int))> enclosure{};
    msghdr header{};
};

} // namespace

endpoint endpoint::accept() const
{
    return if_same_user(descriptor(accept4(fd(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)));
}

bool endpoint::receive(air_packet& packet, double deadline)
{
    if (d_spool) {
        // Asked first, because a transmitter may write its last packet and go at any moment.
        const bool gone = wait_for(*this, POLLRDHUP, 0);
        if (d_spool.read(packet))
            return true;
        if (gone)
            *this = endpoint();
        return false;
    }
    if (!*this || !wait_for(*this, POLLIN, deadline))
        return false;
    letter message(&packet, sizeof packet);
    const ssize_t size = recvmsg(fd(), &message.header, MSG_CMSG_CLOEXEC);
    if (size < 0 && (errno == EAGAIN || errno == EINTR))
        return false;
    const cmsghdr* enclosed = size > 0 ? CMSG_FIRSTHDR(&message.header) : nullptr;
    if (enclosed && enclosed->cmsg_type == SCM_RIGHTS) {
        int file = -1;
        std::memcpy(&file, CMSG_DATA(enclosed), sizeof file);
        d_spool = spool(file);
        return d_spool.read(packet);
    }
    if (size == static_cast<ssize_t>(packet.wire_size()) && packet.rate > 0)
        return true;
    *this = endpoint();
    return false;
}

void endpoint::offer_spool()
{
    d_spool = spool::create();
    const int file = d_spool.fd();
    char nothing = 0;
    letter message(&nothing, sizeof nothing);
    cmsghdr* enclosed = CMSG_FIRSTHDR(&message.header);
    enclosed->cmsg_level = SOL_SOCKET;
    enclosed->cmsg_type = SCM_RIGHTS;
    enclosed->cmsg_len = CMSG_LEN(sizeof file);
    std::memcpy(CMSG_DATA(enclosed), &file, sizeof file);
    if (sendmsg(fd(), &message.header, MSG_NOSIGNAL) < 0)
        *this = endpoint();
}

void endpoint::send(const air_packet& packet)
{
    if (d_spool)
        d_spool.write(packet);
    else if (::send(fd(), &packet, packet.wire_size(), MSG_NOSIGNAL) < 0)
        *this = endpoint();
}

void broadcaster::find_receivers()
{
    for (int place = 0; place < places::count; place++) {
        endpoint& receiver = d_receivers[place];
        if (receiver && !wait_for(receiver, POLLRDHUP, 0))
            continue;
        receiver = if_same_user(d_radio.air.call(place, d_radio.identity));
        const int bytes = 1 << 19;
        if (receiver)
            setsockopt(receiver.fd(), SOL_SOCKET, SO_SNDBUF, &bytes, sizeof bytes);
        if (receiver && d_radio.config.free_running)
            receiver.offer_spool();
    }
}

bool broadcaster::send(const air_packet& packet, double deadline)
{
    for (const endpoint& receiver : d_receivers)
        if (receiver && !receiver.spooled() && !wait_for(receiver, POLLOUT, deadline))
            return false;
    for (endpoint& receiver : d_receivers)
        if (receiver)
            receiver.send(packet);
    return true;
}

} // namespace gr::sefdm::usrp
