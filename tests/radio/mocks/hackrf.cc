// SPDX-License-Identifier: GPL-3.0-or-later
// The calls of libhackrf that would reach USB. The rest, such as its table of filters, stay real.
#include "bench.h"

#include <libhackrf/hackrf.h>

#include <atomic>
#include <cstring>
#include <deque>

struct hackrf_device {
    double rate = 10e6;
    std::atomic<bool> streaming{false};
    std::thread usb;
};

namespace
{

hackrf_device& hackrf = *new hackrf_device; // never destroyed, since a test may exit at any moment

void exchange(hackrf_sample_block_cb_fn callback, void* context, bench::transfer& bytes)
{
    const int size = bench::transfer_bytes;
    hackrf_transfer transfer{&hackrf, bytes.data(), size, size, context, context};
    callback(&transfer);
}

//! The library keeps four transfers on their way, and those are lost when it is stopped.
void transmit(hackrf_sample_block_cb_fn callback, void* context)
{
    std::ofstream air("air.cs8", std::ios::binary);
    std::deque<bench::transfer> on_their_way;
    for (bench::clock converter(hackrf.rate); hackrf.streaming; on_their_way.pop_front()) {
        while (on_their_way.size() < 4)
            exchange(callback, context, on_their_way.emplace_back(bench::transfer_bytes));
        converter.await_transfer();
        air.write(reinterpret_cast<char*>(on_their_way.front().data()), bench::transfer_bytes);
    }
}

void receive(hackrf_sample_block_cb_fn callback, void* context)
{
    for (bench::antenna antenna(hackrf.rate); hackrf.streaming;) {
        bench::transfer bytes = antenna.next();
        exchange(callback, context, bytes);
    }
}

int start(decltype(receive) job, hackrf_sample_block_cb_fn callback, void* context)
{
    hackrf.streaming = true;
    hackrf.usb = std::thread(job, callback, context);
    return 0;
}

int stop()
{
    hackrf.streaming = false;
    hackrf.usb.join();
    return 0;
}

int open_into(hackrf_device** device)
{
    *device = &hackrf;
    return 0;
}

} // namespace

int hackrf_init() { return 0; }
int hackrf_exit() { return 0; }
hackrf_device_list_t* hackrf_device_list()
{
    auto* list = new hackrf_device_list_t{};
    list->devicecount = 1;
    return list;
}
void hackrf_device_list_free(hackrf_device_list_t* list) { delete list; }
int hackrf_device_list_open(hackrf_device_list_t*, int, hackrf_device** d) { return open_into(d); }
int hackrf_open_by_serial(const char* serial, hackrf_device** d)
{
    return std::strstr(serial, "00000006") ? open_into(d) : HACKRF_ERROR_NOT_FOUND;
}
int hackrf_close(hackrf_device*) { return 0; }
int hackrf_board_id_read(hackrf_device*, uint8_t* id)
{
    *id = 2; // a HackRF One
    return 0;
}
int hackrf_version_string_read(hackrf_device*, char* version, uint8_t size)
{
    std::strncpy(version, "test", size);
    return 0;
}
int hackrf_board_partid_serialno_read(hackrf_device*, read_partid_serialno_t* numbers)
{
    *numbers = {{1, 2}, {3, 4, 5, 6}};
    return 0;
}

int hackrf_set_sample_rate(hackrf_device*, double hz)
{
    return bench::note("rate", hackrf.rate = hz);
}
int hackrf_set_freq(hackrf_device*, uint64_t hz) { return bench::note("freq", hz); }
int hackrf_set_baseband_filter_bandwidth(hackrf_device*, uint32_t hz)
{
    return bench::note("filter", hackrf_compute_baseband_filter_bw(hz));
}
int hackrf_set_amp_enable(hackrf_device*, uint8_t on) { return bench::note("amplifier", on); }
int hackrf_set_lna_gain(hackrf_device*, uint32_t db) { return bench::note("lna", db / 8 * 8); }
int hackrf_set_vga_gain(hackrf_device*, uint32_t db) { return bench::note("vga", db / 2 * 2); }
int hackrf_set_txvga_gain(hackrf_device*, uint32_t db) { return bench::note("tx_vga", db); }

int hackrf_start_tx(hackrf_device*, hackrf_sample_block_cb_fn callback, void* context)
{
    return start(transmit, callback, context);
}
int hackrf_start_rx(hackrf_device*, hackrf_sample_block_cb_fn callback, void* context)
{
    return start(receive, callback, context);
}
int hackrf_stop_tx(hackrf_device*) { return stop(); }
int hackrf_stop_rx(hackrf_device*) { return stop(); }
int hackrf_is_streaming(hackrf_device*)
{
    return hackrf.streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}
