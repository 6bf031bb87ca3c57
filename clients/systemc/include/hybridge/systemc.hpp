// Makes a SystemC model the discrete side of a Hybridge run. See docs/systemc.md.
//
//     hybridge::bridge bridge("thermostat");
//     bridge.input("T", temperature, "degC");
//     bridge.input_event("cold", too_cold);
//     bridge.output("heat", heater);
//     bridge.connect("127.0.0.1:5000");
//     bridge.run();  // in place of sc_start()

#ifndef HYBRIDGE_SYSTEMC_HPP
#define HYBRIDGE_SYSTEMC_HPP

#include <string>
#include <systemc>

#include "hybridge/systemc/coupling.hpp"
#include "hybridge/systemc/input_signal.hpp"

namespace hybridge {

// One side of one run. Make it, and bind its ports, during elaboration.
//
// Ports are wired to the plant's by name. A value is a bool, a floating-point or integer type, an enum, an
// sc_int or an sc_uint. A unit is a label that must match the plant's, if both give one.
//
// Every error is an SC_REPORT_ERROR whose message type is "/hybridge/" and a name of hybridge_status_name.
class bridge {
public:
    // `name` is what to call this side in messages and results.
    explicit bridge(const std::string& name = "systemc") {
        reporting([&] { coupling_.create(name); });
    }

    // The plant writes `signal` at each exchange, before the processes that are due then run.
    template <class T, sc_core::sc_writer_policy Policy>
    void input(const std::string& name, sc_core::sc_signal<T, Policy>& signal, const std::string& unit = "") {
        reporting([&] { coupling_.add_input_signal(detail::sink_for(name, signal), unit); });
    }

    // The plant reads `signal`, as it stands after all delta cycles.
    template <class T>
    void output(const std::string& name, const sc_core::sc_signal_in_if<T>& signal,
                const std::string& unit = "") {
        reporting([&] { coupling_.add_output_signal(detail::source_for(name, signal), unit); });
    }

    // The plant's event notifies `event` at its exact time, as notify(SC_ZERO_TIME) would.
    void input_event(const std::string& name, sc_core::sc_event& event) {
        reporting([&] { coupling_.add_input_event(name, &event, nullptr, ""); });
    }

    // The same, with the event's value in `value`.
    template <class T, sc_core::sc_writer_policy Policy>
    void input_event(const std::string& name, sc_core::sc_event& event, sc_core::sc_signal<T, Policy>& value,
                     const std::string& unit = "") {
        reporting([&] { coupling_.add_input_event(name, &event, detail::sink_for(name, value), unit); });
    }

    // The plant's event writes its value to `buffer`.
    template <class T, sc_core::sc_writer_policy Policy>
    void input_event(const std::string& name, sc_core::sc_buffer<T, Policy>& buffer,
                     const std::string& unit = "") {
        reporting([&] { coupling_.add_input_event(name, nullptr, detail::sink_for(name, buffer), unit); });
    }

    // The plant gets an event when `event` fires.
    void output_event(const std::string& name, const sc_core::sc_event& event) {
        reporting([&] { coupling_.add_output_event(name, event, nullptr, ""); });
    }

    // The same, carrying `value` as it stands after all delta cycles.
    template <class T>
    void output_event(const std::string& name, const sc_core::sc_event& event,
                      const sc_core::sc_signal_in_if<T>& value, const std::string& unit = "") {
        reporting([&] { coupling_.add_output_event(name, event, detail::source_for(name, value), unit); });
    }

    // The plant gets an event with each value that is written to `buffer`.
    template <class T, sc_core::sc_writer_policy Policy>
    void output_event(const std::string& name, const sc_core::sc_buffer<T, Policy>& buffer,
                      const std::string& unit = "") {
        output_event(name, buffer.value_changed_event(), buffer, unit);
    }

    // Promises that the model touches its ports, or calls sc_stop, only at offset + k * period and at the
    // plant's events. Activity between those times then costs no exchange, and breaking the promise is a
    // causality error. Each further call allows more times. Input signals must be hybridge::input_signal.
    void port_period(const sc_core::sc_time& period, const sc_core::sc_time& offset = sc_core::SC_ZERO_TIME) {
        reporting([&] { coupling_.add_period(period, offset); });
    }

    // Sets an option of hybridge_set_option, such as "record", "peer-timeout" or "tls-ca". The tick is
    // always SystemC's time resolution.
    void option(const std::string& name, const std::string& value) {
        reporting([&] { coupling_.set_option(name, value); });
    }

    // Has run() dial the plant at HOST:PORT, unix:PATH or shm:NAME.
    void connect(const std::string& address) { coupling_.dial_later(address); }

    // Takes such an address, for run() to wait at. Returns it with the real port, if port 0 was asked for.
    std::string listen(const std::string& address) {
        std::string bound;
        reporting([&] { bound = coupling_.listen(address); });
        return bound;
    }

    // Replaces sc_start. Runs to the plant's stop time, inclusive, or to sc_stop. An exception from the
    // model aborts the plant and is thrown on. Returns false after an error that was told not to throw.
    bool run() {
        return reporting([&] { coupling_.run(); });
    }

    // The same, with a stop time on this side too. The earlier one holds.
    bool run(const sc_core::sc_time& stop) {
        return reporting([&] { coupling_.set_option("stop", detail::exact_seconds(stop.value())); }) && run();
    }

    // Makes run() end soon on both sides, with an error. Any thread or signal handler may call it.
    void interrupt() noexcept { coupling_.interrupt(); }

private:
    template <class Action>
    static bool reporting(Action action) {
        try {
            action();
            return true;
        } catch (const detail::failure& failure) {
            const std::string type = std::string("/hybridge/") + hybridge_status_name(failure.status);
            SC_REPORT_ERROR(type.c_str(), failure.what());
            return false;
        }
    }

    detail::coupling coupling_;
};

}  // namespace hybridge

#endif
