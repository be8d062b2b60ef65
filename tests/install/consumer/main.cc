// SPDX-License-Identifier: GPL-3.0-or-later
// A program outside the project: sends a packet through the blocks, and one through the kernels.
#include <gnuradio/sefdm/dsp/transmitter.h>
#include <gnuradio/sefdm/packet_rx.h>
#include <gnuradio/sefdm/packet_tx.h>
#include <gnuradio/top_block.h>

#include <iostream>

int main()
{
    namespace sefdm = gr::sefdm;
    const sefdm::dsp::waveform w;
    const std::vector<std::uint8_t> payload{'h', 'e', 'l', 'l', 'o'};

    const auto graph = gr::make_top_block("consumer");
    const auto tx = sefdm::packet_tx::make(w);
    const auto rx = sefdm::packet_rx::make(w);
    graph->connect(tx, 0, rx, 0);
    tx->send(payload.data(), payload.size());
    tx->finish();
    graph->run();

    const auto frame = sefdm::dsp::transmitter(w).transmit(payload.data(), payload.size());
    sefdm::dsp::receiver receiver(w);
    auto packets = receiver.receive(frame.data(), frame.size());
    for (auto& packet : receiver.flush())
        packets.push_back(std::move(packet));

    const bool ok =
        rx->counters().delivered == 1 && packets.size() == 1 && packets[0].payload == payload;
    std::cout << (ok ? "Both packets arrived\n" : "A packet was lost\n");
    return ok ? 0 : 1;
}
