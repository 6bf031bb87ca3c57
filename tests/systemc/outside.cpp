// Models with an outside thread, as a CPU simulator has. Their plant is x' = 1 + u.

#include <atomic>
#include <chrono>
#include <cmath>
#include <future>
#include <iomanip>
#include <thread>
#include <utility>

#include "processes.hpp"

namespace {

// The usual way for a thread to wake a process.
struct Doorbell : sc_prim_channel {
    using sc_prim_channel::async_attach_suspending;
    using sc_prim_channel::async_detach_suspending;
    void update() override { rung.notify(delay); }

    sc_event rung;
    sc_time delay = SC_ZERO_TIME;
};

// Runs `work` on a thread, after a time in which the plant could have run to its end.
std::future<void> later(std::function<void()> work) {
    return std::async(std::launch::async, [work] {
        std::this_thread::sleep_for(std::chrono::milliseconds(300));
        work();
    });
}

}  // namespace

// Sets u to 1 when the thread rings, and reads x then, 100 ms later, and at the end.
void awaiting(hybridge::bridge& bridge) {
    hybridge::input_signal<double> x;
    sc_signal<double> u;
    sc_event alarm;
    Doorbell bell;
    std::future<void> thread;
    if (variant != "late") bell.async_attach_suspending();
    if (variant == "delay") bell.delay = ms(50);
    Thread cpu([&] {
        if (variant == "late") wait(ms(300));
        if (variant == "late") bell.async_attach_suspending();
        if (variant == "private") wait(ms(30));
        // The alarm cancels the only timed event.
        if (variant == "cancel") wait(ms(900), alarm);
        thread = later([&] {
            if (variant == "unanswered") bell.async_detach_suspending();
            if (variant != "unanswered") bell.async_request_update();
        });
        wait(bell.rung);
        if (variant == "private") wait(ms(70));
        u = 1;
        say(x);
        wait(ms(100));
        say(x);
        if (variant == "stop") return sc_stop();
        if (variant == "stay") return wait(ms(900));
        bell.async_detach_suspending();
    });
    bridge.input("x", x);
    bridge.input_event("alarm", alarm);
    bridge.output("u", u);
    if (variant == "period" || variant == "private") bridge.port_period(ms(100));
    bridge.run();
    say(x);
}

// A thread computes each sample's answer, while SystemC's time stands still.
void lockstep(hybridge::bridge& bridge) {
    sc_signal<double> x, u;
    Doorbell bell;
    bell.async_attach_suspending();
    Thread cpu([&] {
        for (int step = 0; step < 100; ++step, wait(ms(10))) {
            say(x);
            auto answer = std::async(std::launch::async, [&bell, sample = x.read()] {
                bell.async_request_update();
                return -10 * sample;
            });
            wait(bell.rung);
            u = answer.get();
        }
    });
    bridge.input("x", x);
    bridge.output("u", u);
    bridge.run();
}

// A thread rings at any moment, mostly while the plant has the turn, and each ring toggles u.
// Prints how often it woke the process, how often that was not at the plant's time, and the right x.
void unannounced(hybridge::bridge& bridge) {
    hybridge::input_signal<double> clock;
    sc_signal<double> u;
    sc_event alarm;
    Doorbell bell;
    if (variant == "attached") bell.async_attach_suspending();
    Thread ticker([&] {
        while (variant != "events") wait(ms(1));
    });
    int wakings = 0, stale = 0;
    double area = 0, since = 0, level = 0;
    Method toggle(bell.rung, [&] {
        const double time = sc_time_stamp().to_seconds();
        ++wakings;
        stale += std::abs(clock - time) > 1e-9;
        area += level * (time - std::exchange(since, time));
        level = 1 - level;
        u = level;
    });
    bridge.input("clock", clock);
    bridge.input_event("alarm", alarm);
    bridge.output("u", u);
    if (variant == "period") bridge.port_period(ms(1));
    std::atomic<bool> is_over{false};
    std::thread ringer([&] {
        while (!is_over) {
            bell.async_request_update();
            std::this_thread::sleep_for(std::chrono::microseconds(50));
        }
    });
    sc_report_handler::set_actions(SC_ERROR, SC_DISPLAY);
    bridge.run();
    is_over = true;
    ringer.join();
    std::cout << std::setprecision(15);
    say(wakings, stale, 1 + area + level * (1 - since));
}

// Waits from 250 ms on, for a thread that never rings.
void abandoned(hybridge::bridge& bridge) {
    sc_signal<double> u;
    Doorbell bell;
    bell.async_attach_suspending();
    Thread cpu([&] {
        wait(ms(250));
        say("waiting");
        std::cout.flush();
    });
    bridge.output("u", u);
    bridge.option("peer-timeout", "3");
    if (variant == "private") bridge.port_period(ms(100));
    bridge.run();
}
