// SPDX-License-Identifier: GPL-3.0-or-later
#include "spool.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

namespace gr::sefdm::usrp
{
namespace
{

//! More than twice the samples in the 50 MB socket buffer that UHD asks for.
constexpr std::int64_t max_unread_bytes = 1 << 28;
constexpr std::int64_t stat_block_bytes = 512;
constexpr std::int64_t freeing_step_bytes = 1 << 21;

} // namespace

descriptor::~descriptor()
{
    if (d_fd >= 0)
        close(d_fd);
}

spool spool::create() { return spool(memfd_create("sefdm-air", MFD_CLOEXEC)); }

void spool::write(const air_packet& packet)
{
    struct stat status = {};
    if (fstat(fd(), &status) != 0 || status.st_blocks * stat_block_bytes > max_unread_bytes)
        return;
    const auto size = static_cast<ssize_t>(packet.wire_size());
    if (pwrite(fd(), &packet, size, d_position) == size)
        d_position += size;
}

bool spool::read(air_packet& packet)
{
    const ssize_t size = pread(fd(), &packet, sizeof packet, d_position);
    if (size < static_cast<ssize_t>(packet.wire_size()))
        return false;
    d_position += static_cast<std::int64_t>(packet.wire_size());
    if (d_position >= d_freed + freeing_step_bytes) {
        fallocate(fd(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, d_freed, freeing_step_bytes);
        d_freed += freeing_step_bytes;
    }
    return true;
}

} // namespace gr::sefdm::usrp
