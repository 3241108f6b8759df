#pragma once

#include "blocks/held_item.h"
#include "kernel/link/rx/receiver.h"
#include "kernel/link/tx/transmitter.h"
#include "load_control.h"
#include "packet_gatherer.h"
#include "radio_time.h"
#include "unread_packets.h"

#include <gnuradio/block.h>

#include <atomic>
#include <chrono>
#include <deque>
#include <mutex>

// These need designs that Python makes, so they are not part of the C++ interface.
namespace gr::oqam {

inline const pmt::pmt_t pdu_port = pmt::intern("pdus");

/// PDUs, or a tagged stream of bytes, in. Tagged bursts out.
class transmitter_block : public gr::block {
public:
    /// `radio_buffer` is the samples in one buffer of a radio that sends only full ones, or 0.
    transmitter_block(std::shared_ptr<link::transmitter> kernel, bool stream_input,
                      size_t radio_buffer, uint8_t sender);

    void set_coding(link::modulation modulation, link::code_rate rate);
    /// A PDU that has waited so long is dropped. With 0, none is.
    void set_max_delay(double seconds) { d_max_delay = seconds; }
    /// From now on every burst has a tx_time.
    void set_clock(burst_scheduler::clock radio_clock, double sample_rate, double lead);
    uint64_t dropped() const { return d_dropped; }

    bool check_topology(int inputs, int outputs) override;
    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    struct packet {
        std::vector<uint8_t> payload;
        pmt::pmt_t time;
        /// Where these are empty, the block's hold.
        std::optional<link::modulation> modulation{};
        std::optional<link::code_rate> rate{};
        std::chrono::steady_clock::time_point arrival = std::chrono::steady_clock::now();
    };
    bool is_sending() const { return d_sent < d_burst_length; }
    void take_pdu(const pmt::pmt_t& pdu);
    size_t take_bytes(const uint8_t* bytes, size_t available);
    bool read_input(const gr_vector_int& available, const gr_vector_const_void_star& inputs);
    void enqueue(packet next);
    void dequeue();
    void drop_late_packets();
    void drop(const std::string& reason);
    void drop_unread_bursts();
    void warn(const std::string& message);
    size_t silence_owed() const;
    void start_packet(const packet& next);
    void start_silence(size_t length);
    pmt::pmt_t departure();
    void tag_burst_start();
    size_t write_burst(size_t space, const gr_vector_void_star& outputs);

    std::shared_ptr<link::transmitter> d_kernel;
    std::atomic<link::modulation> d_modulation{link::modulation::qpsk};
    std::atomic<link::code_rate> d_rate{link::code_rate::half};
    std::atomic<uint64_t> d_dropped{0};
    uint64_t d_warnings = 0;
    uint16_t d_sequence = 0;
    uint8_t d_sender;

    held_item d_held{*this};
    packet_gatherer d_gatherer;
    std::vector<gr::tag_t> d_tags;
    std::deque<packet> d_queue;
    size_t d_queued_bytes = 0;
    std::atomic<double> d_max_delay{0};

    std::mutex d_scheduler_mutex;
    std::shared_ptr<burst_scheduler> d_scheduler;
    bool d_last_burst_was_timed = false;

    std::vector<std::vector<complex>> d_burst;
    size_t d_burst_length = 0, d_sent = 0;
    bool d_burst_is_silence = false;
    double d_symbol_energy = 0;
    pmt::pmt_t d_asked_time = pmt::PMT_NIL;

    size_t d_radio_buffer;
    uint64_t d_samples_in_run = 0;
    unread_packets d_unread{*this};
    bool d_input_has_ended = false, d_radio_holds_packets = false;
};

/// Samples in. PDUs, reports and optionally a tagged stream of bytes out.
class receiver_block : public gr::block {
public:
    /// `sample_rate` is for a radio that tags times, but no rate. It may be 0.
    receiver_block(std::shared_ptr<link::receiver> kernel, bool stream_output, double sample_rate);

    /// While it is stopped, packets that no block has taken count as cut short.
    link::counters counts();
    /// Takes effect at the next frame.
    void set_estimators(link::estimator_table estimators);
    /// One for the same users and antennas. No frame is lost.
    void set_kernel(std::shared_ptr<link::receiver> kernel);

    bool start() override;
    bool stop() override;
    bool check_topology(int inputs, int outputs) override;
    void forecast(int space, gr_vector_int& required) override;
    int general_work(int space, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

private:
    void apply_changes();
    bool input_comes_soon();
    void read_times(size_t fresh);
    pmt::pmt_t with_time(const pmt::pmt_t& fields, const link::report& made);
    template <class Step>
    void run_kernel(Step step);
    void publish(link::report& made);
    uint64_t unread_pdus();
    size_t write_bytes(uint8_t* out, size_t space);

    std::shared_ptr<link::receiver> d_kernel, d_next_kernel;
    bool d_stream_output, d_has_asked_for_rate = false;
    held_item d_held{*this};
    int64_t d_position = 0;
    arrival_times d_times;
    load_control d_load;
    bool d_has_sample_rate, d_is_paced = false;
    std::vector<gr::tag_t> d_tags;
    std::mutex d_mutex;
    link::counters d_counts;
    link::estimator_table d_next_estimators;
    std::vector<link::report> d_reports;
    std::deque<link::report> d_payloads;
    size_t d_written = 0;
    unread_packets d_unread{*this};
    std::vector<std::pair<std::weak_ptr<gr::basic_block>, pmt::pmt_t>> d_pdu_sinks;
    uint64_t d_lost_at_restarts = 0;
    bool d_is_stopped = false;
};

} // namespace gr::oqam
