// The promise behind lookahead, and the signal that lets reads be checked against it.

#ifndef HYBRIDGE_SYSTEMC_INPUT_SIGNAL_HPP
#define HYBRIDGE_SYSTEMC_INPUT_SIGNAL_HPP

#include <memory>
#include <optional>
#include <string>
#include <systemc>

namespace hybridge {
namespace detail {

// Shared with signals and processes, which may outlive the bridge.
struct promise {
    struct breach {
        std::string deed;
        sc_core::sc_time time;
    };

    // Whether the model is catching up with the plant, and so must leave its ports alone.
    bool is_private = false;
    std::optional<breach> broken;

    void touch(const char* verb, const std::string& port) {
        if (!is_private || broken) return;
        broken = breach{std::string(verb) + " `" + port + "`", sc_core::sc_time_stamp()};
        if (sc_core::sc_get_status() == sc_core::SC_RUNNING) sc_core::sc_pause();
    }
};

struct read_watch {
    std::shared_ptr<promise> kept;
    std::string port;
};

}  // namespace detail

// An sc_signal for the inputs of a bridge that has a port period. Between exchanges its value is stale, and
// a plain sc_signal could not tell that it had been read.
template <class T, sc_core::sc_writer_policy Policy = sc_core::SC_DEFAULT_WRITER_POLICY>
class input_signal : public sc_core::sc_signal<T, Policy>, public detail::read_watch {
public:
    using sc_core::sc_signal<T, Policy>::sc_signal;

    const T& read() const override {
        if (kept) kept->touch("read", port);
        return sc_core::sc_signal<T, Policy>::read();
    }
};

}  // namespace hybridge

#endif
