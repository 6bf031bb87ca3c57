// What the models of the tests share.

#ifndef PROCESSES_HPP
#define PROCESSES_HPP

#include <functional>
#include <hybridge/systemc.hpp>
#include <iostream>
#include <string>

using namespace sc_core;

inline std::string variant;

inline sc_time ms(double count) { return {count, SC_MS}; }

template <class... Values>
void say(const Values&... values) {
    std::cout << sc_time_stamp().value();
    ((std::cout << ' ' << values), ...);
    std::cout << '\n';
}

// Static processes from lambdas, which keeps each model to a few lines.
SC_MODULE(Thread) {
    SC_HAS_PROCESS(Thread);
    explicit Thread(std::function<void()> code, sc_module_name = sc_gen_unique_name("thread")) : body(code) {
        SC_THREAD(run);
    }
    void run() { body(); }
    std::function<void()> body;
};

SC_MODULE(Method) {
    SC_HAS_PROCESS(Method);
    Method(const sc_event& trigger, std::function<void()> code, sc_module_name = sc_gen_unique_name("method"))
        : body(code) {
        SC_METHOD(run);
        sensitive << trigger;
        dont_initialize();
    }
    void run() { body(); }
    std::function<void()> body;
};

// The models of outside.cpp.
void awaiting(hybridge::bridge& bridge);
void lockstep(hybridge::bridge& bridge);
void unannounced(hybridge::bridge& bridge);
void abandoned(hybridge::bridge& bridge);

#endif
