// The main loop that takes the place of sc_start. Nothing here is public.

#ifndef HYBRIDGE_SYSTEMC_COUPLING_HPP
#define HYBRIDGE_SYSTEMC_COUPLING_HPP

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <systemc>
#include <utility>
#include <vector>

#include "hybridge.h"
#include "hybridge/systemc/kernel.hpp"
#include "hybridge/systemc/values.hpp"

namespace hybridge::detail {

// A number of SystemC's ticks as a time for hybridge_set_option, with no rounding.
inline std::string exact_seconds(std::uint64_t ticks) {
    const long power = std::lround(std::log10(sc_core::sc_get_time_resolution().to_seconds()));
    return std::to_string(ticks) + "e" + std::to_string(power) + " s";
}

class coupling {
public:
    void create(const std::string& name) {
        hybridge_session* session = nullptr;
        check(hybridge_create(HYBRIDGE_DISCRETE, name.c_str(), &session));
        session_.reset(session);
    }

    void add_input_signal(std::unique_ptr<sink> signal, const std::string& unit) {
        add_port(signal->name, HYBRIDGE_INPUT_SIGNAL, signal->type, unit);
        input_signals_.push_back(std::move(signal));
    }

    void add_output_signal(std::unique_ptr<source> signal, const std::string& unit) {
        add_port(signal->name, HYBRIDGE_OUTPUT_SIGNAL, signal->type, unit);
        output_signals_.push_back(std::move(signal));
    }

    void add_input_event(const std::string& name, sc_core::sc_event* event, std::unique_ptr<sink> value,
                         const std::string& unit) {
        add_port(name, HYBRIDGE_INPUT_EVENT, value ? value->type : HYBRIDGE_PURE, unit);
        input_events_.push_back({event, std::move(value)});
    }

    void add_output_event(const std::string& name, const sc_core::sc_event& event,
                          std::unique_ptr<source> value, const std::string& unit) {
        add_port(name, HYBRIDGE_OUTPUT_EVENT, value ? value->type : HYBRIDGE_PURE, unit);
        auto port = std::make_shared<output_event>(output_event{&event, std::move(value), {}, false});
        output_events_.push_back(port);
        on(event, [port, name, kept = promise_] {
            kept->touch("emitted", name);
            port->fire();
        });
    }

    void add_period(const sc_core::sc_time& period, const sc_core::sc_time& offset) {
        if (period == sc_core::SC_ZERO_TIME) {
            throw failure{HYBRIDGE_ERROR_ARGUMENT,
                          "a port period is at least one tick of the time resolution"};
        }
        periods_.push_back({period.value(), offset.value()});
    }

    void set_option(const std::string& name, const std::string& value) {
        if (name == "resolution") {
            throw failure{HYBRIDGE_ERROR_ARGUMENT, "the tick is SystemC's: use sc_set_time_resolution"};
        }
        check(hybridge_set_option(session_.get(), name.c_str(), value.c_str()));
    }

    void dial_later(const std::string& address) { address_ = address; }

    std::string listen(const std::string& address) {
        const char* bound = nullptr;
        check(hybridge_listen(session_.get(), address.c_str(), &bound));
        return bound;
    }

    void interrupt() noexcept { hybridge_interrupt(session_.get()); }

    // The peer is met first, so that it hears of whatever goes wrong, even in elaboration.
    void run() {
        check(hybridge_set_option(session_.get(), "resolution", exact_seconds(1).c_str()));
        check(address_ ? hybridge_connect(session_.get(), address_->c_str())
                       : hybridge_accept(session_.get()));
        try {
            start();
            exchange_to_the_end();
        } catch (const failure& cause) {
            throw abort(cause.status < HYBRIDGE_ERROR_INTERNAL ? cause.status : HYBRIDGE_ERROR_MODEL,
                        cause.what());
        } catch (const sc_core::sc_report& report) {
            const char* process = report.get_process_name();
            abort_for(process && *process ? "the process " + std::string(process) : "SystemC",
                      std::string(report.get_msg_type()) + ": " + report.get_msg());
            throw;
        } catch (const std::exception& exception) {
            abort_for("SystemC", exception.what());
            throw;
        } catch (...) {
            abort_for("SystemC", "an exception of unknown type");
            throw;
        }
    }

private:
    // After about this many delta cycles, a millisecond's worth, the link is looked at.
    static constexpr std::uint64_t poll_deltas = 4096;

    struct input_event {
        // Either may be null.
        sc_core::sc_event* event;
        std::unique_ptr<sink> value;
    };

    struct output_event {
        const sc_core::sc_event* event;
        std::unique_ptr<source> value;
        // What a buffer held each time. The library objects if they differ, where one would be lost.
        std::vector<double> written;
        bool has_fired;

        bool is_own_value() const { return value && &value->changed == event; }
        void fire() {
            has_fired = true;
            if (is_own_value()) written.push_back(value->read());
        }
    };

    struct period {
        std::uint64_t length;
        std::uint64_t offset;

        std::uint64_t first_from(std::uint64_t ticks) const {
            if (ticks <= offset) return offset;
            const std::uint64_t wait = (length - (ticks - offset) % length) % length;
            return wait > never - ticks ? never : ticks + wait;
        }
    };

    void add_port(const std::string& name, hybridge_port_kind kind, hybridge_type type,
                  const std::string& unit) {
        check(hybridge_add_port(session_.get(), name.c_str(), kind, type, unit.c_str(), nullptr));
    }

    // Elaborates, and applies the initial writes, without running any process.
    void start() {
        if (sc_core::sc_get_status() != sc_core::SC_ELABORATION) {
            throw failure{HYBRIDGE_ERROR_REFUSED,
                          "run() takes the place of sc_start, which has been called already"};
        }
        if (!periods_.empty()) watch_signals();
        sc_core::sc_get_curr_simcontext()->initialize(true);
        mover_.prepare();
        check(hybridge_terms(session_.get(), nullptr, &stop_));
        inputs_.resize(input_signals_.size());
        outputs_.resize(output_signals_.size());
        write_outputs();
    }

    void watch_signals() {
        for (const auto& input : input_signals_) {
            if (!input->watch) {
                throw failure{HYBRIDGE_ERROR_REFUSED,
                              "with a port period, the signal of `" + input->name +
                                  "` must be a hybridge::input_signal, so that a read "
                                  "between exchanges is caught"};
            }
            *input->watch = {promise_, input->name};
        }
        for (const auto& output : output_signals_) {
            on(output->changed, [name = output->name, kept = promise_] { kept->touch("wrote", name); });
        }
    }

    void exchange_to_the_end() {
        while (!has_stopped()) {
            const hybridge_tag until{next_port_time(), 0};
            const hybridge_status status =
                hybridge_advance(session_.get(), until.ticks == never ? nullptr : &until, &now_);
            if (check(status) == HYBRIDGE_FINISHED) return;
            check(hybridge_read_signals(session_.get(), 0, inputs_.size(), inputs_.data()));
            if (next_timed_event() < now_.ticks) catch_up();
            if (present() < now_.ticks) arrive();
            if (!has_stopped()) write_inputs();
            settle();
            await_outside_threads();
            write_outputs();
        }
        check(hybridge_finish(session_.get()));
    }

    std::uint64_t next_port_time() const {
        const std::uint64_t pending = next_timed_event();
        std::uint64_t first = periods_.empty() ? pending : never;
        for (const period& allowed : periods_) first = std::min(first, allowed.first_from(pending));
        return first;
    }

    // Runs the private activity before the answer's time, in strides that keep the link looked after.
    void catch_up() {
        promise_->is_private = true;
        while (present() < now_.ticks && !promise_->broken) {
            const std::uint64_t span = std::min(stride_, now_.ticks - present());
            const std::uint64_t before = sc_core::sc_delta_count();
            waker_.during([span] { sc_core::sc_start(sc_core::sc_time::from_value(span)); });
            const std::uint64_t deltas = sc_core::sc_delta_count() - before;
            if (has_stopped() && !promise_->broken)
                promise_->broken = {"called sc_stop", sc_core::sc_time_stamp()};
            if (deltas > 4 * poll_deltas) stride_ = span / 2 + 1;
            if (deltas < poll_deltas && span == stride_ && stride_ < never / 2) stride_ *= 2;
            if (present() < now_.ticks) check(hybridge_poll(session_.get()));
        }
        promise_->is_private = false;
        if (const auto& breach = promise_->broken) {
            throw failure{HYBRIDGE_ERROR_CAUSALITY_LOOP,
                          "the SystemC model " + breach->deed + " at " + breach->time.to_string() +
                              ", but its port period had let the plant run on to " +
                              sc_core::sc_time::from_value(now_.ticks).to_string()};
        }
    }

    // Goes to the answer's time. A process that an outside thread has woken runs there at once, so
    // `mover_` lends the signals their new values during the move.
    void arrive() {
        for (std::size_t index = 0; index < inputs_.size(); ++index)
            input_signals_[index]->stage(inputs_[index]);
        mover_.move_to(now_.ticks);
        for (const auto& input : input_signals_) input->take_back();
    }

    void write_inputs() {
        const bool is_due = sc_core::sc_pending_activity_at_current_time();
        for (std::size_t index = 0; index < inputs_.size(); ++index) {
            sink& input = *input_signals_[index];
            if (input.write(inputs_[index], false) && is_due) lender_.lend(input);
        }
        std::size_t count = 0;
        check(hybridge_count_events(session_.get(), &count));
        for (std::size_t nth = 0; nth < count; ++nth) {
            std::size_t index = 0;
            double value = 0;
            check(hybridge_read_event(session_.get(), nth, &index, &value));
            const input_event& port = input_events_[index];
            if (port.value && port.value->write(value, true) && is_due) lender_.lend(*port.value);
            if (port.event) port.event->notify(sc_core::SC_ZERO_TIME);
        }
    }

    void settle() {
        for (std::uint64_t deltas = 1; !has_stopped() && sc_core::sc_pending_activity_at_current_time();
             ++deltas) {
            sc_core::sc_start(sc_core::SC_ZERO_TIME);
            if (deltas % poll_deltas == 0) check(hybridge_poll(session_.get()));
        }
    }

    // With no timed event pending and a channel attached by async_attach_suspending, SystemC's time stands
    // still until an outside thread requests an update. So must the plant's. As under sc_start, nothing is
    // awaited at the stop time.
    void await_outside_threads() {
        auto& channels = *sc_core::sc_get_curr_simcontext()->get_prim_channel_registry();
        while (!has_stopped() && next_timed_event() == never && present() < stop_) {
            bool is_starved = false;
            waker_.during([&] { is_starved = channels.async_suspend(); });
            if (is_starved) return;
            settle();
            check(hybridge_poll(session_.get()));
        }
    }

    void write_outputs() {
        for (std::size_t index = 0; index < outputs_.size(); ++index)
            outputs_[index] = output_signals_[index]->read();
        check(hybridge_write_signals(session_.get(), 0, outputs_.size(), outputs_.data()));
        for (std::size_t index = 0; index < output_events_.size(); ++index) {
            output_event& port = *output_events_[index];
            // After sc_stop, a buffer has been updated, and its watcher has had no chance to run.
            if (port.is_own_value() && has_stopped() && port.value->has_just_changed()) port.fire();
            if (!std::exchange(port.has_fired, false)) continue;
            if (!port.is_own_value()) port.written.push_back(port.value ? port.value->read() : 0);
            for (const double value : port.written) check(hybridge_emit(session_.get(), index, value));
            port.written.clear();
        }
    }

    // Returns the failure that holds, which may be an earlier one, or the peer's.
    failure abort(hybridge_status kind, const std::string& message) {
        promise_->is_private = false;
        const bool is_behind = !periods_.empty() && present() < now_.ticks;
        const hybridge_tag at = is_behind ? hybridge_tag{present(), 0} : now_;
        const hybridge_status status = hybridge_abort(session_.get(), kind, message.c_str(), &at);
        return {status, hybridge_last_error()};
    }

    void abort_for(const std::string& culprit, const std::string& cause) {
        abort(HYBRIDGE_ERROR_MODEL,
              culprit + " failed at " + sc_core::sc_time_stamp().to_string() + ": " + cause);
    }

    std::unique_ptr<hybridge_session, void (*)(hybridge_session*)> session_{nullptr, hybridge_destroy};
    std::optional<std::string> address_;
    std::vector<std::unique_ptr<sink>> input_signals_;
    std::vector<std::unique_ptr<source>> output_signals_;
    std::vector<input_event> input_events_;
    std::vector<std::shared_ptr<output_event>> output_events_;
    std::vector<double> inputs_;
    std::vector<double> outputs_;
    std::vector<period> periods_;
    std::shared_ptr<promise> promise_ = std::make_shared<promise>();
    lender lender_;
    time_mover mover_{[this] {
        for (const auto& input : input_signals_) input->lend();
    }};
    waker waker_;
    hybridge_tag now_{0, 0};
    std::uint64_t stop_ = 0;
    std::uint64_t stride_ = 1;
};

}  // namespace hybridge::detail

#endif
