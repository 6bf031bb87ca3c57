// Between SystemC's typed signals and the doubles that travel. Nothing here is public.

#ifndef HYBRIDGE_SYSTEMC_VALUES_HPP
#define HYBRIDGE_SYSTEMC_VALUES_HPP

#include <limits>
#include <memory>
#include <stdexcept>
#include <string>
#include <systemc>
#include <type_traits>
#include <utility>
#include <vector>

#include "hybridge.h"
#include "hybridge/systemc/input_signal.hpp"

namespace hybridge::detail {

// An error on its way to SC_REPORT_ERROR.
struct failure : std::runtime_error {
    failure(hybridge_status kind, const std::string& message) : runtime_error(message), status(kind) {}
    hybridge_status status;
};

inline hybridge_status check(hybridge_status status) {
    if (status < 0) throw failure{status, hybridge_last_error()};
    return status;
}

template <class T>
constexpr hybridge_type type_of() {
    if constexpr (std::is_same_v<T, bool>) {
        return HYBRIDGE_BOOLEAN;
    } else if constexpr (std::is_floating_point_v<T>) {
        return HYBRIDGE_REAL;
    } else {
        static_assert(std::is_integral_v<T> || std::is_enum_v<T> ||
                          std::is_base_of_v<sc_dt::sc_int_base, T> ||
                          std::is_base_of_v<sc_dt::sc_uint_base, T>,
                      "a port carries a bool, a number, an enum, an sc_int or an sc_uint");
        return HYBRIDGE_INTEGER;
    }
}

// The 64-bit integer that holds every value of an integer type.
template <class T>
using wide = std::conditional_t<std::is_unsigned_v<T> || std::is_base_of_v<sc_dt::sc_uint_base, T>,
                                sc_dt::uint64, sc_dt::int64>;

template <class T>
double to_wire(const T& value, const std::string& port) {
    if constexpr (type_of<T>() == HYBRIDGE_INTEGER) {
        constexpr wide<T> exact = wide<T>{1} << std::numeric_limits<double>::digits;
        const auto whole = static_cast<wide<T>>(value);
        if (whole > exact || (std::is_signed_v<wide<T>> && whole < -exact)) {
            throw failure{HYBRIDGE_ERROR_MODEL, "`" + port + "` is " + std::to_string(whole) +
                                                    ", and no integer beyond 2^53 can be sent"};
        }
        return static_cast<double>(whole);
    } else {
        return static_cast<double>(value);
    }
}

template <class T>
T from_wire(double value, const std::string& port) {
    if constexpr (type_of<T>() == HYBRIDGE_INTEGER) {
        const auto whole = static_cast<sc_dt::int64>(value);
        const auto narrow = static_cast<T>(whole);
        if (static_cast<double>(static_cast<wide<T>>(narrow)) != value) {
            throw failure{HYBRIDGE_ERROR_MODEL,
                          "`" + port + "` is " + std::to_string(whole) + ", which its signal cannot hold"};
        }
        return narrow;
    } else {
        return static_cast<T>(value);
    }
}

// A signal that the plant reads.
struct source {
    source(std::string port, hybridge_type carried, const sc_core::sc_event& on_change)
        : name(std::move(port)), type(carried), changed(on_change) {}
    virtual ~source() = default;
    virtual double read() const = 0;
    virtual bool has_just_changed() const = 0;

    const std::string name;
    const hybridge_type type;
    const sc_core::sc_event& changed;
};

template <class T>
std::unique_ptr<source> source_for(const std::string& name, const sc_core::sc_signal_in_if<T>& bound) {
    struct typed final : source {
        typed(const std::string& port, const sc_core::sc_signal_in_if<T>& from)
            : source(port, type_of<T>(), from.value_changed_event()), signal(from) {}
        double read() const override { return to_wire(signal.read(), name); }
        bool has_just_changed() const override { return signal.event(); }

        const sc_core::sc_signal_in_if<T>& signal;
    };
    return std::make_unique<typed>(name, bound);
}

// A signal that the plant writes.
//
// When sc_start arrives at a time, the processes due then are runnable already, and SystemC would run them
// before it applies any write. So the new value is lent to them for that one evaluation phase. The old one is
// then put back, and the update is an ordinary one: value_changed_event, event() and posedge() all follow in
// the next delta cycle.
struct sink {
    sink(std::string port, hybridge_type carried, read_watch* reads)
        : name(std::move(port)), type(carried), watch(reads) {}
    virtual ~sink() = default;
    // Returns whether that wrote the signal. An event's value is written even if it is the same.
    virtual bool write(double value, bool is_event) = 0;
    // Sets the value to lend, without writing the signal.
    virtual void stage(double value) = 0;
    virtual void lend() = 0;
    virtual void update() = 0;

    // Lending swaps two values, so doing it again undoes it.
    void take_back() { lend(); }

    const std::string name;
    const hybridge_type type;
    // Null for a plain sc_signal.
    read_watch* const watch;
};

// Reaches the protected update() of any channel, which C++ allows through a pointer to member.
struct updater : sc_core::sc_prim_channel {
    static void run(sc_core::sc_prim_channel& channel) { (channel.*&updater::update)(); }
};

template <class T, sc_core::sc_writer_policy Policy>
std::unique_ptr<sink> sink_for(const std::string& name, sc_core::sc_signal<T, Policy>& bound) {
    struct typed final : sink {
        typed(const std::string& port, sc_core::sc_signal<T, Policy>& to)
            : sink(port, type_of<T>(), dynamic_cast<read_watch*>(&to)), signal(to) {}

        bool write(double value, bool is_event) override {
            stage(value);
            if (!is_event && other == signal.read()) return false;
            signal.write(other);
            return true;
        }
        void stage(double value) override { other = from_wire<T>(value, name); }
        // read() gives a reference to the current value itself, which sc_trace relies on too.
        void lend() override { std::swap(other, const_cast<T&>(signal.read())); }
        // The kernel updates the signal too, before or after this, and then finds no change.
        void update() override {
            take_back();
            updater::run(signal);
        }

        sc_core::sc_signal<T, Policy>& signal;
        T other{};
    };
    return std::make_unique<typed>(name, bound);
}

// Ends the loans in the next update phase.
class lender final : sc_core::sc_prim_channel {
public:
    lender() : sc_prim_channel(sc_core::sc_gen_unique_name("hybridge_inputs")) {}

    void lend(sink& input) {
        input.lend();
        loans_.push_back(&input);
        request_update();
    }

private:
    void update() override {
        for (sink* input : loans_) input->update();
        loans_.clear();
    }

    std::vector<sink*> loans_;
};

}  // namespace hybridge::detail

#endif
