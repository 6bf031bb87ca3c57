// What a model with outside threads needs of the kernel, and sc_start does not give. Nothing here is public.

#ifndef HYBRIDGE_SYSTEMC_KERNEL_HPP
#define HYBRIDGE_SYSTEMC_KERNEL_HPP

#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <limits>
#include <mutex>
#include <systemc>
#include <thread>
// <systemc> leaves sc_spawn out unless a macro was defined before its first inclusion.
#include <sysc/kernel/sc_spawn.h>

namespace hybridge::detail {

constexpr std::uint64_t never = std::numeric_limits<std::uint64_t>::max();

inline bool has_stopped() { return sc_core::sc_get_status() == sc_core::SC_STOPPED; }

inline std::uint64_t present() { return sc_core::sc_time_stamp().value(); }

// Unlike sc_time_to_pending_activity, this does not change when an outside thread requests an update.
inline std::uint64_t next_timed_event() {
    sc_core::sc_time time;
    return sc_core::sc_get_curr_simcontext()->next_time(time) ? time.value() : never;
}

template <class Action>
void on(const sc_core::sc_event& event, Action action) {
    sc_core::sc_spawn_options options;
    options.spawn_method();
    options.dont_initialize();
    options.set_sensitivity(&event);
    sc_core::sc_spawn(action, sc_core::sc_gen_unique_name("hybridge_watch"), &options);
}

// Reaches the kernel's private do_timestep, which C++ allows in an explicit instantiation.
inline void do_timestep(const sc_core::sc_time& time);

template <void (sc_core::sc_simcontext::*Step)(const sc_core::sc_time&)>
struct timestep_access {
    friend void do_timestep(const sc_core::sc_time& time) {
        (sc_core::sc_get_curr_simcontext()->*Step)(time);
    }
};

template struct timestep_access<&sc_core::sc_simcontext::do_timestep>;

// Moves SystemC to a time that the plant has reached, with nothing run on the way.
//
// sc_start runs a delta cycle before it moves time. Its update phase would take what an outside thread has
// requested meanwhile, and so run the model in the plant's past. Looking for such requests first would be a
// race. So a process moves time within that cycle's evaluation phase, which comes before the update phase.
class time_mover final : sc_core::sc_prim_channel {
public:
    // `on_arrival` runs first at each new time, after the trace files have recorded the old one.
    template <class Action>
    explicit time_mover(Action on_arrival) : sc_prim_channel(sc_core::sc_gen_unique_name("hybridge_time")) {
        on(departure_, [this, on_arrival] {
            do_timestep(sc_core::sc_time::from_value(target_));
            on_arrival();
            // With no timed event left, sc_start would wait for an attached thread instead of returning.
            if (target_ < never) beyond_.notify(sc_core::sc_time::from_value(1));
        });
    }

    // Leaves the kernel a delta cycle to run, as it takes no immediate notification before its first.
    void prepare() { request_update(); }

    // No timed event may be before `ticks`. The processes that are due there become runnable, and do not run.
    // Those that an outside thread has woken do.
    void move_to(std::uint64_t ticks) {
        target_ = ticks;
        departure_.notify();
        sc_core::sc_start(sc_core::sc_time::from_value(ticks - present()));
        beyond_.cancel();
    }

private:
    sc_core::sc_event departure_;
    sc_core::sc_event beyond_;
    std::uint64_t target_ = 0;
};

// Ends the kernel's wait for an outside thread now and then, so that an interrupt or a lost peer is noticed.
//
// The kernel does not tell whether it is going to wait, and only an update from another thread ends a wait.
class waker final : sc_core::sc_prim_channel {
public:
    waker() : sc_prim_channel(sc_core::sc_gen_unique_name("hybridge_waker")) {}

    ~waker() override {
        if (!thread_.joinable()) return;
        enter(state::closed);
        closing_.notify_one();
        thread_.join();
    }

    // Makes a call in which the kernel may wait. If the call lasts, it gets an update that pauses the kernel.
    template <class Call>
    void during(Call call) {
        if (!thread_.joinable()) thread_ = std::thread([this] { watch(); });
        enter(state::called);
        try {
            call();
        } catch (...) {
            enter(state::idle);
            throw;
        }
        enter(state::idle);
    }

private:
    // Short for a person who has pressed Ctrl-C, and too long to cost anything.
    static constexpr std::chrono::milliseconds interval{50};

    // A call is `lasting` once the thread has seen it, so one that returns at once causes no update.
    enum class state { idle, called, lasting, closed };

    void enter(state next) {
        const std::lock_guard<std::mutex> lock(mutex_);
        state_ = next;
    }

    void watch() {
        std::unique_lock<std::mutex> lock(mutex_);
        while (!closing_.wait_for(lock, interval, [this] { return state_ == state::closed; })) {
            if (state_ == state::lasting) async_request_update();
            if (state_ == state::called) state_ = state::lasting;
        }
    }

    void update() override {
        const std::lock_guard<std::mutex> lock(mutex_);
        if (state_ == state::lasting) sc_core::sc_pause();
    }

    std::mutex mutex_;
    std::condition_variable closing_;
    state state_ = state::idle;
    std::thread thread_;
};

}  // namespace hybridge::detail

#endif
