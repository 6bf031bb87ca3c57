// The loop's controller as a SystemC module. usage: systemc_loop ADDRESS. It prints the plant's x at the end.

#include <cmath>
#include <cstdio>
#include <hybridge/systemc.hpp>

SC_MODULE(Controller) {
    sc_core::sc_in<double> x;
    sc_core::sc_out<double> u;
    double total = 0;

    SC_CTOR(Controller) { SC_METHOD(sample); }

    void sample() {
        const double miss = 1 + std::sin(sc_core::sc_time_stamp().to_seconds()) - x.read();
        total += miss * 0.01;
        u.write(0.5 * miss + 0.6 * total);
        next_trigger(10, sc_core::SC_MS);
    }
};

int sc_main(int, char* argv[]) {
    sc_core::sc_signal<double> x, u;
    Controller controller("controller");
    controller.x(x);
    controller.u(u);

    hybridge::bridge bridge("controller");
    bridge.input("x", x);
    bridge.output("u", u);
    bridge.connect(argv[1]);
    bridge.run();
    std::printf("%.17g\n", x.read());
    return 0;
}
