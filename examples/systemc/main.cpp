// Runs the glycemia controller for a day, against whichever patient listens at the address.

#include <hybridge/systemc.hpp>
#include <iostream>

#include "glycemia_controller.hpp"

int sc_main(int argc, char* argv[]) {
    if (argc != 2) {
        std::cerr << "usage: " << argv[0] << " ADDRESS\n";
        return 2;
    }
    sc_core::sc_set_time_resolution(1, sc_core::SC_NS);

    sc_core::sc_signal<double> glycemia, insulin_rate, glucose_rate;
    sc_core::sc_buffer<double> meal;
    Controller controller("controller");
    controller.glycemia(glycemia);
    controller.insulin_rate(insulin_rate);
    controller.glucose_rate(glucose_rate);
    Meals meals("meals");
    meals.carbohydrates(meal);

    hybridge::bridge bridge("systemc-controller");
    bridge.input("G", glycemia, "mg/dl");
    bridge.input_event("fell_to_normal", controller.fell_to_normal);
    bridge.input_event("rose_to_normal", controller.rose_to_normal);
    bridge.input_event("hypoglycemia", controller.hypoglycemia);
    bridge.output("insulin_rate", insulin_rate, "mU/min");
    bridge.output("glucose_rate", glucose_rate, "mg/min");
    bridge.output_event("meal", meal);
    bridge.option("record", "1 min");
    bridge.connect(argv[1]);
    return bridge.run(minutes(24 * 60)) ? 0 : 1;
}
