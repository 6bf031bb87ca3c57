// Small models, each for one promise of the adapter. They print what they see.
//
//     models NAME ADDRESS [VARIANT]

#include <csignal>
#include <map>
#include <stdexcept>

#include "processes.hpp"

namespace {

// The reference controller of `hybridge conform`.
void reference(hybridge::bridge& bridge) {
    sc_signal<double> x;
    sc_signal<double, SC_MANY_WRITERS> held("held", -1);
    sc_buffer<double> ack;
    sc_event alarm, timeout;
    Thread sampler([&] {
        for (const double second : {1, 2, 60}) {
            wait(sc_time(second, SC_SEC) - sc_time_stamp());
            held = x;
        }
    });
    Method answer(alarm, [&] {
        ack = x;
        timeout.cancel();
        timeout.notify(ms(1500));
    });
    Method expire(timeout, [&] { held = x; });
    bridge.input("x", x, "m");
    bridge.input_event("alarm", alarm);
    bridge.output("held", held);
    bridge.output_event("ack", ack);
    if (variant == "listen") std::cout << bridge.listen("127.0.0.1:0") << std::endl;
    if (variant == "quiet") sc_report_handler::set_actions(SC_ERROR, SC_DISPLAY);
    say(bridge.run() ? "completed" : "failed");
}

// Who wakes when, and what they read.
void waking(hybridge::bridge& bridge) {
    sc_signal<double> x;
    sc_signal<bool> high;
    sc_event alarm;
    Thread timer([&] {
        for (int count = 0; count < 4; ++count, wait(ms(1000))) say("timer", x, high);
    });
    Thread waiter([&] {
        wait(alarm);
        say("thread", x);
    });
    Method method(alarm, [&] { say("method", x); });
    Method edge(high.value_changed_event(), [&] { say("edge", high.posedge()); });
    bridge.input("x", x);
    bridge.input("high", high);
    bridge.input_event("alarm", alarm);
    sc_trace_file* file = variant.empty() ? nullptr : sc_create_vcd_trace_file(variant.c_str());
    sc_trace(file, x, "x");
    bridge.run(ms(3000));
    if (file) sc_close_vcd_trace_file(file);
}

// A chain of delta cycles with a glitch in it, and a loop through the plant within one instant.
void deltas(hybridge::bridge& bridge) {
    sc_signal<int> glitchy;
    sc_signal<double> level;
    sc_event above;
    Thread writer([&] {
        wait(ms(1000));
        for (int value = 1; value <= 5000; ++value, wait(SC_ZERO_TIME)) level = value == 5000 ? 2 : -value;
        glitchy = 1;
        wait(SC_ZERO_TIME);
        glitchy = 0;
        wait(above);
        level = 0.5;
    });
    bridge.output("level", level);
    bridge.output("glitchy", glitchy);
    bridge.input_event("above", above);
    bridge.run(ms(2000));
}

enum class Gear { low = 1, high = 5 };
std::ostream& operator<<(std::ostream& stream, Gear gear) { return stream << static_cast<int>(gear); }

// Every kind of binding. The plant echoes each port under the prefix `re_`.
void kinds(hybridge::bridge& bridge) {
    sc_signal<float> real("real", 1.5F), re_real;
    sc_signal<bool> flag, re_flag;
    sc_signal<Gear> gear("gear", Gear::low), re_gear("re_gear", Gear::low);
    sc_signal<sc_dt::sc_int<12>> word;
    sc_signal<sc_dt::sc_uint<4>> nibble, re_nibble;
    sc_signal<long long> big, re_big;
    sc_signal<int> size, re_word, re_size;
    sc_buffer<int> count, re_count;
    sc_event pure, re_pure, sized, re_sized;
    Thread writer([&] {
        wait(ms(1));
        real = -2.25F;
        flag = true;
        gear = Gear::high;
        word = variant == "narrow" ? 300 : -2048;
        nibble = 15;
        big = (1LL << 53) + (variant == "huge");
        size = 7;
        count = 0;
        sized.notify();
        pure.notify(ms(1));
        wait(variant == "twice" ? SC_ZERO_TIME : ms(2));
        count = variant == "twice";
        wait(ms(1));
        say(re_real, re_flag, re_gear, re_word, re_nibble, re_big);
    });
    Method on_pure(re_pure, [&] { say("pure"); });
    Method on_sized(re_sized, [&] { say("sized", re_size); });
    Method on_count(re_count.default_event(), [&] { say("count", re_count); });
    sc_signal<unsigned char> byte;
    bridge.output("real", real);
    bridge.output("flag", flag);
    bridge.output("gear", gear);
    bridge.output("word", word);
    bridge.output("nibble", nibble);
    bridge.output("big", big);
    bridge.output_event("pure", pure);
    bridge.output_event("sized", sized, size, "kg");
    bridge.output_event("count", count);
    bridge.input("re_real", re_real);
    bridge.input("re_flag", re_flag);
    bridge.input("re_gear", re_gear);
    variant == "narrow" ? bridge.input("re_word", byte) : bridge.input("re_word", re_word);
    bridge.input("re_nibble", re_nibble);
    bridge.input("re_big", re_big);
    bridge.input_event("re_pure", re_pure);
    bridge.input_event("re_sized", re_sized, re_size, "kg");
    bridge.input_event("re_count", re_count);
    bridge.run(ms(10));
}

hybridge::bridge* interruptible;

// Ports, and no process at all.
void empty(hybridge::bridge& bridge) {
    sc_signal<double> x;
    bridge.input("x", x);
    bridge.run();
    say(x);
}

// Ways to end at 1 s.
void ending(hybridge::bridge& bridge) {
    sc_signal<double> held;
    sc_buffer<double> ack;
    sc_event bye;
    Thread last([&] {
        wait(ms(1000));
        held = 42;
        ack = 43;
        bye.notify();
        if (variant == "stop") sc_stop();
        if (variant == "throw") throw std::runtime_error("the pump is on fire");
        if (variant == "report") SC_REPORT_ERROR("pump", "the pump is on fire");
        if (variant == "interrupt") std::raise(SIGINT);
    });
    bridge.output("held", held);
    bridge.output_event("ack", ack);
    bridge.output_event("bye", bye);
    if (variant == "started") sc_start(SC_ZERO_TIME);
    bridge.run();
    say("returned");
}

// A clock that is 500 times faster than the sampling.
void clocked(hybridge::bridge& bridge) {
    sc_clock clock("clock", ms(1));
    hybridge::input_signal<double> x;
    sc_signal<double> plain, held;
    sc_buffer<double> ack;
    sc_event alarm, early;
    int edges = 0;
    Method divider(clock.posedge_event(), [&] {
        if (edges % 500 == 100) held = x;
        if (edges++ != 1234) return;
        if (variant == "read") say(x.read());
        if (variant == "write") held = -1;
        if (variant == "emit") early.notify();
        if (variant == "stop") sc_stop();
    });
    Method answer(alarm, [&] { ack = x + edges; });
    bridge.input("x", variant == "plain" ? plain : x);
    bridge.input_event("alarm", alarm);
    bridge.output("held", held);
    bridge.output_event("ack", ack);
    bridge.output_event("early", early);
    if (variant != "canonical") bridge.port_period(ms(500), ms(100));
    bridge.run(ms(3000));
    say(edges);
}

}  // namespace

int sc_main(int argc, char* argv[]) {
    const std::map<std::string, void (*)(hybridge::bridge&)> models{
        {"reference", reference},     {"waking", waking},      {"deltas", deltas},
        {"kinds", kinds},             {"ending", ending},      {"clocked", clocked},
        {"empty", empty},             {"awaiting", awaiting},  {"lockstep", lockstep},
        {"unannounced", unannounced}, {"abandoned", abandoned}};
    variant = argc > 3 ? argv[3] : "";
    hybridge::bridge bridge;
    interruptible = &bridge;
    std::signal(SIGINT, [](int) { interruptible->interrupt(); });
    if (variant != "listen") bridge.connect(argv[2]);
    models.at(argv[1])(bridge);
    return 0;
}
