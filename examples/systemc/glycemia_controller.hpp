// The controller of an insulin pump and a glucose pump, and the patient's meals. This is plain SystemC,
// which knows nothing of the bridge. It is an illustration, and not for medical use.

#ifndef GLYCEMIA_CONTROLLER_HPP
#define GLYCEMIA_CONTROLLER_HPP

#include <systemc>

inline sc_core::sc_time minutes(double count) { return {60 * count, sc_core::SC_SEC}; }

SC_MODULE(Controller) {
    sc_core::sc_in<double> glycemia;       // mg/dl
    sc_core::sc_out<double> insulin_rate;  // mU/min
    sc_core::sc_out<double> glucose_rate;  // mg/min
    sc_core::sc_event fell_to_normal, rose_to_normal, hypoglycemia;

    SC_CTOR(Controller) {
        insulin_rate.initialize(basal);
        SC_THREAD(regulate);
    }

private:
    static constexpr double high = 140;
    static constexpr double basal = 5.0 / 54 * 15 * 12;
    static constexpr double dose = 90;
    static constexpr double rescue = 300;

    void regulate() {
        const sc_core::sc_time period = minutes(6);
        for (;;) {
            const bool is_sample = sc_core::sc_time_stamp() % period == sc_core::SC_ZERO_TIME;
            if (is_sample && glycemia > high) {
                pump(dose, 0);
                wait(fell_to_normal | hypoglycemia);
            }
            if (hypoglycemia.triggered()) {
                pump(0, rescue);
                wait(rose_to_normal);
            }
            pump(basal, 0);
            wait(period - sc_core::sc_time_stamp() % period, hypoglycemia);
        }
    }

    void pump(double insulin, double glucose) {
        insulin_rate = insulin;
        glucose_rate = glucose;
    }
};

SC_MODULE(Meals) {
    sc_core::sc_out<double> carbohydrates;  // g

    SC_CTOR(Meals) { SC_THREAD(eat); }

private:
    void eat() {
        serve(7, 30);
        serve(12.5, 45);
        serve(19, 40);
    }

    void serve(double hour, double grams) {
        wait(minutes(60 * hour) - sc_core::sc_time_stamp());
        carbohydrates = grams;
    }
};

#endif
