//! Plants and controllers that are written in Rust.

use std::cell::RefCell;
use std::f64::consts::TAU;
use std::rc::Rc;

use hybridge::{
    Component, DiscreteSimulator, ErrorKind, Event, Failure, Inputs, Kernel, Method, Network, Outputs, Plant,
    Port, Resolution, Settings, Simulator, SyncMode, Tag, ValueType,
};
use hybridge_dsi::Reaction;
use hybridge_protocol::DiscreteHello;

use crate::common::{assert_near, numbers};
use crate::run;

const SECOND: u64 = 1_000_000_000;

/// x' = slope(x), with one event, and a kick that adds to x.
#[derive(Clone)]
struct Line {
    slope: fn(f64) -> f64,
    guard: fn(f64) -> f64,
}

impl Plant for Line {
    fn ports(&self) -> Vec<Port> {
        vec![Port::output("x"), Port::output_event("crossed"), Port::input_event("kick")]
    }

    fn initial_state(&self) -> Vec<f64> {
        vec![0.0]
    }

    fn derivatives(&self, _: f64, state: &[f64], _: &[f64], slope: &mut [f64]) {
        slope[0] = (self.slope)(state[0]);
    }

    fn outputs(&self, _: f64, state: &[f64], _: &[f64], outputs: &mut [f64]) {
        outputs[0] = state[0];
    }

    fn guards(&self, _: f64, state: &[f64], _: &[f64], guards: &mut [f64]) {
        guards[0] = (self.guard)(state[0]);
    }

    fn receive(&mut self, kick: Event, _: f64, state: &mut [f64]) -> bool {
        state[0] += kick.value;
        true
    }
}

fn clock(guard: fn(f64) -> f64) -> Simulator {
    Simulator::of_plant(Line { slope: |_| 1.0, guard }, Settings::default())
}

/// The time elapsed, if it is an external one, and the tag.
type Transition = (Option<u64>, Tag);

/// Emits `output` with the value 0.25 once `wait` has passed since its last transition, and logs those.
struct Timer {
    input: &'static str,
    output: &'static str,
    wait: Option<u64>,
    log: Rc<RefCell<Vec<Transition>>>,
}

impl Component for Timer {
    fn ports(&self) -> Vec<Port> {
        vec![
            Port::input_event(self.input),
            Port::input("x"),
            Port::output_event(self.output).with_type(ValueType::Real),
        ]
    }

    fn time_advance(&self) -> Option<u64> {
        self.wait
    }

    fn output(&self, outputs: &mut Outputs<'_>) {
        outputs.emit(self.output.trim_end_matches('?'), 0.25);
    }

    fn internal_transition(&mut self, inputs: &Inputs<'_>) {
        assert!(inputs.signal("x") >= 0.0);
        self.log.borrow_mut().push((None, inputs.tag()));
    }

    fn external_transition(&mut self, elapsed: u64, inputs: &Inputs<'_>) {
        assert!(inputs.event(self.input).is_some());
        self.log.borrow_mut().push((Some(elapsed), inputs.tag()));
    }
}

fn timer(input: &'static str, output: &'static str, seconds: Option<u64>) -> Timer {
    Timer { input, output, wait: seconds.map(|seconds| seconds * SECOND), log: Rc::default() }
}

fn network() -> Network {
    Network::new("test", Resolution::NANOSECOND).stop_at(10 * SECOND)
}

fn idle() -> Kernel {
    network().with("idle", timer("crossed", "kick", None)).build().unwrap()
}

#[test]
fn guards_that_can_only_be_sampled_still_show_all_their_crossings() {
    let times = |guard| run(idle(), clock(guard), SyncMode::Canonical).completed().times("crossed");
    assert_near(&times(|x| (x - 1.0) * (x - 1.001) * (x - 7.0)), &[1.0, 7.0], 2e-9);
    assert_near(&times(|x| 1e-10 - (x - 6.3).powi(2)), &[6.3 - 1e-5], 1e-9);
    let beats: Vec<f64> = (0..319).map(|turn| (0.9f64.asin() + TAU * f64::from(turn)) / 200.0).collect();
    assert_near(&times(|x| (200.0 * x).sin() - 0.9), &beats, 2e-9);
    assert_eq!(times(|x| (200.0 * x).sin() - 1.001), [0.0; 0]);
}

#[test]
fn a_stiff_plant_without_a_jacobian_is_differentiated() {
    for method in [Method::Auto, Method::Stiff] {
        let mut settings = Settings::default();
        settings.method = method;
        let plant = Simulator::of_plant(Line { slope: |x| 1e7 * (1.0 - x * x), guard: |_| -1.0 }, settings);
        let results = run(idle(), plant, SyncMode::Canonical).completed();
        assert!((results.last("x") - 1.0).abs() < 1e-9 && results.count("solver/steps") < 500);
    }
}

#[test]
fn transitions_come_in_the_order_of_the_formalism_in_every_mode() {
    for &mode in SyncMode::ALL {
        let (source, follower) = (timer("crossed", "kick", Some(3)), timer("kick", "echo", Some(3)));
        let logs = [Rc::clone(&source.log), Rc::clone(&follower.log)];
        let kernel = network().with("follower", follower).with("source", source).build().unwrap();
        // The kick at 3 s makes x reach 4.25 at 4 s, which restarts the source's wait.
        let results = run(kernel, clock(|x| x - 4.25 + 1e-10), mode).completed();
        let at = |seconds| Tag::at(seconds * SECOND);
        assert_eq!(*logs[0].borrow(), [(None, at(3)), (Some(SECOND), at(4)), (None, at(7)), (None, at(10))]);
        assert_eq!(
            logs[1].borrow()[..4],
            [(None, at(3)), (Some(0), at(3)), (None, at(6)), (Some(SECOND), at(7))]
        );
        assert_near(&results.values_at(10.0, "x"), &[10.5, 10.75], 1e-9);
    }
}

#[test]
fn faults_of_wiring_and_of_names_are_errors() {
    let twice = network().with("a", timer("crossed", "kick", None)).with("b", timer("crossed", "kick", None));
    assert!(twice.build().err().unwrap().message.contains("`kick` has a second writer"));
    let failure = |first: Timer| {
        let kernel =
            network().with("first", first).with("idle", timer("crossed", "kick", None)).build().unwrap();
        hybridge::couple(kernel, clock(|_| -1.0), SyncMode::Canonical, None).unwrap_err()
    };
    let (unwired, misnamed) =
        (failure(timer("corssed", "echo", None)), failure(timer("crossed", "echo?", Some(1))));
    assert!(unwired.kind == ErrorKind::Refused && unwired.message.contains("did you mean `crossed`"));
    assert!(
        misnamed.kind == ErrorKind::Model && misnamed.message.contains("`first` has no output event `echo`")
    );
}

#[test]
fn record_every_puts_a_row_on_each_multiple() {
    for &mode in SyncMode::ALL {
        let network = network().record_every(5 * SECOND / 2).with("idle", timer("crossed", "kick", None));
        let rows = run(network.build().unwrap(), clock(|_| -1.0), mode).completed().rows();
        let grid = [0.0, 2.5, 5.0, 7.5, 10.0];
        assert_eq!(numbers(&rows, "time"), grid, "{mode:?}");
        assert_near(&numbers(&rows, "x"), &grid, 1e-9);
    }
}

/// A kernel that ends the run in its reaction at `end`.
struct EndsEarly {
    kernel: Kernel,
    end: Tag,
}

impl DiscreteSimulator for EndsEarly {
    fn hello(&self) -> DiscreteHello {
        self.kernel.hello()
    }

    fn outputs(&self) -> &[f64] {
        self.kernel.outputs()
    }

    fn next_event(&self) -> Option<Tag> {
        self.kernel.next_event()
    }

    fn react(&mut self, reaction: &mut Reaction<'_>) -> Result<(), Failure> {
        assert!(reaction.tag() <= self.end, "a reaction after the end");
        if reaction.tag() == self.end {
            reaction.end_run();
        }
        self.kernel.react(reaction)
    }
}

#[test]
fn end_run_completes_the_run_with_the_events_of_its_last_reaction() {
    for &mode in SyncMode::ALL {
        let kernel = network().with("source", timer("crossed", "kick", Some(3))).build().unwrap();
        let controller = EndsEarly { kernel, end: Tag::at(6 * SECOND) };
        let results = run(controller, clock(|_| -1.0), mode).completed();
        assert_eq!(results.times("kick"), [3.0, 6.0], "{mode:?}");
        assert_eq!(results.last("time"), 6.0, "{mode:?}");
        // Six seconds at a slope of 1, and the kick at 3 s.
        assert_near(&results.values_at(6.0, "x")[..1], &[6.25], 1e-9);
    }
}
