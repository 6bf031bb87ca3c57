//! What the kernel runs: actors, which read and write nets.

use hybridge_protocol::{Failure, Tag};

/// Every signal and event at the present tag.
///
/// A *net* is one port of the kernel, and its number is that port's index in the kernel's `Hello`. The plant
/// writes the nets that are inputs. Each net that is an output has one actor that writes it, and any actor
/// may read any net.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Nets {
    /// Each net's value. NaN stands for a value that is not known yet, and for that of an absent event.
    pub values: Vec<f64>,
    /// Each signal's value before any actor wrote at this tag. For an event it is NaN.
    pub before: Vec<f64>,
    /// For each event: 1 if it is present, 0 if it is absent, and NaN while that is not known.
    pub present: Vec<f64>,
}

/// The nets that an actor touches, by their numbers.
#[derive(Clone, Debug, Default)]
pub struct Footprint {
    /// The actor is woken at each tag where the plant sends one of these events, or where the writer of one
    /// of these nets is woken. That writer may then leave the net as it was, so the actor must look. A signal
    /// of the plant wakes no actor.
    pub triggers: Vec<usize>,
    /// The nets whose value or presence [`Actor::fire`] reads. The kernel orders the actors by these. A net
    /// that is read only in [`Nets::before`], or only by [`Actor::commit`], need not be listed.
    pub reads: Vec<usize>,
    /// The nets that [`Actor::fire`] writes. No other actor may list them here.
    pub writes: Vec<usize>,
}

/// Something that could not be resolved, by the name that a user knows it by.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    /// The value of the net with this name.
    Value(String),
    /// Whether the event with this name is present.
    Presence(String),
    /// Something within an actor: its description for the message, and a number that tells it from others
    /// with the same description.
    Inner(String, usize),
}

/// A process that the [`Kernel`](crate::Kernel) runs. If its outputs at a tag do not depend on its inputs at
/// that same tag, a [`Component`](crate::Component) is easier to write.
///
/// # What happens at a tag
///
/// An actor takes part in a tag if that is its [`next_event`](Self::next_event), or if one of its
/// [`triggers`](Footprint::triggers) may be written there. At any other tag its signals keep their values and
/// its events are absent. The actors that take part go through three phases together, which are Ptolemy's
/// *prefire*, *fire* and *postfire*:
///
/// 1. [`wake`](Self::wake), once: note which of the actor's scheduled events are due.
/// 2. [`fire`](Self::fire), once or more: compute the outputs from the state and the inputs, and leave the
///    state as it is. An input may be NaN, for "not known yet", and so may an output that needs that input.
///    The kernel fires the actors in rounds until no unknown is left.
/// 3. [`commit`](Self::commit), once: every net is final now, so move to the next state.
///
/// If the rounds stall with unknowns left, the kernel asks each actor what it [`waits`](Self::waits) for, and
/// ends the run with a causality loop that names them. Any `Err` from an actor also ends the run.
///
/// # The methods that have a default
///
/// These matter only to an actor that may be on a cycle of [`reads`](Footprint::reads).
///
/// - [`forget`](Self::forget) is for an actor that keeps results from one `fire` to the next.
/// - [`spread_causes`](Self::spread_causes) and [`rule_out`](Self::rule_out) let a cycle of triggers be idle.
///   Say that `a` is emitted on `b`, and `b` on `a`. Each waits for the other, but if nothing else emits
///   either, both are simply absent. The actors on such a cycle must all have both methods.
/// - [`await_every_cause`](Self::await_every_cause) finds the loop that a second cause hides. Say that `a` is
///   emitted on `b` or `c`, and `b` on `a`. With `c` present all is known, though `a` is among its own
///   causes.
///
/// # Example
///
/// Every 10 ticks, this actor adds the plant's `level` to its output `total`.
///
/// ```
/// use hybridge_discrete::{Actor, Footprint, Kernel, Nets, Unknown};
/// use hybridge_dsi::{DiscreteSimulator, Reaction};
/// use hybridge_protocol::{DiscreteHello, ErrorKind, Failure, Port, Resolution, Tag};
///
/// // The nets, in the order of the ports below.
/// const LEVEL: usize = 0;
/// const TOTAL: usize = 1;
///
/// struct Accumulator {
///     next: Option<Tag>,
/// }
///
/// impl Actor for Accumulator {
///     fn name(&self) -> &str {
///         "accumulator"
///     }
///
///     fn footprint(&self) -> Footprint {
///         Footprint { triggers: vec![], reads: vec![LEVEL], writes: vec![TOTAL] }
///     }
///
///     fn next_event(&self) -> Option<Tag> {
///         self.next
///     }
///
///     fn next_port_event(&self) -> Option<Tag> {
///         self.next
///     }
///
///     fn forecast(&self, _after: u64, _count: usize, _ticks: &mut Vec<u64>) {}
///
///     fn wake(&mut self, _tag: Tag) -> Result<(), Failure> {
///         // With no triggers, it is woken only when its one event is due.
///         Ok(())
///     }
///
///     fn fire(&mut self, nets: &mut Nets) -> usize {
///         // Adding to `before` gives the same sum however often this is called.
///         nets.values[TOTAL] = nets.before[TOTAL] + nets.values[LEVEL];
///         usize::from(nets.values[TOTAL].is_nan())
///     }
///
///     fn waits(&self, nets: &Nets) -> Result<Vec<(Unknown, Unknown)>, Failure> {
///         // No actor writes `level`, so waiting would not help.
///         if nets.values[TOTAL].is_nan() {
///             return Err(Failure::new(ErrorKind::Model, "the sum of `level` is not a number"));
///         }
///         Ok(Vec::new())
///     }
///
///     fn commit(&mut self, tag: Tag, _nets: &Nets) -> Result<(), Failure> {
///         self.next = tag.after(10);
///         Ok(())
///     }
/// }
///
/// let ports = vec![Port::input("level"), Port::output("total")];
/// let hello = DiscreteHello::new("example", Resolution::NANOSECOND, ports);
/// let actor = Accumulator { next: Some(Tag::at(0)) };
/// let mut kernel = Kernel::new(hello, vec![0.0], vec![Box::new(actor)]);
///
/// // In a run, `hybridge_dsi::run` does this with the plant's values.
/// for level in [1.5, 2.0] {
///     let tag = kernel.next_event().unwrap();
///     kernel.react(&mut Reaction::new(tag, &[level], &[], &mut Vec::new()))?;
/// }
/// assert_eq!(kernel.outputs(), [3.5]);
/// assert_eq!(kernel.next_event(), Some(Tag::at(20)));
/// # Ok::<(), Failure>(())
/// ```
pub trait Actor {
    /// What messages call the actor.
    fn name(&self) -> &str;

    /// The nets that the actor touches. The answer must never change.
    fn footprint(&self) -> Footprint;

    /// The next tag at which the actor must be woken even if nothing triggers it. The kernel asks at the
    /// start, and after each [`commit`](Self::commit), when the answer must be later than the committed tag.
    fn next_event(&self) -> Option<Tag>;

    /// A promise: unless it is triggered, the actor reads no signal of the plant and changes no net before
    /// this tag. `None` promises that for ever.
    ///
    /// [`next_event`](Self::next_event) is always a right answer. A later tag saves exchanges with the plant,
    /// whose signals in [`Nets`] are then out of date at the events before that tag.
    fn next_port_event(&self) -> Option<Tag>;

    /// Appends to `ticks` a guess at up to `count` times later than `after` at which the actor will touch a
    /// port, in any order. The guess may be empty or wrong: that costs time, and never changes a result.
    fn forecast(&self, after: u64, count: usize, ticks: &mut Vec<u64>);

    /// Begins a tag: notes which scheduled events are due, and drops what is left from the last tag. The tag
    /// may be earlier than [`next_event`](Self::next_event), since a trigger also wakes the actor.
    fn wake(&mut self, tag: Tag) -> Result<(), Failure>;

    /// Writes the outputs as far as the inputs decide them, and returns how many unknowns the actor has left.
    ///
    /// Each call must write every net in [`Footprint::writes`], since the kernel may have set them to NaN:
    ///
    /// | the net is | [`Nets::values`] | [`Nets::present`] |
    /// |---|---|---|
    /// | a signal | its new value, or else that in [`Nets::before`] | not used |
    /// | an event that is emitted | its value, or 0 if it has none | 1 |
    /// | an event that is not | NaN | 0 |
    /// | not known yet | NaN | NaN, unless only the value is missing |
    ///
    /// The count covers those outputs, and may cover inner values such as the next state. It must be 0
    /// exactly when the actor is ready to commit, and must fall whenever an output becomes known: the kernel
    /// stops when a round does not lower the sum. What one call has made known, later calls at this tag must
    /// leave the same, until the kernel calls [`forget`](Self::forget).
    fn fire(&mut self, nets: &mut Nets) -> usize;

    /// The first step when the rounds stall: finds the nets that may still be written for a real cause.
    ///
    /// `is_caused` has an entry for each net, which starts as true for each present event and each changed
    /// signal. Set the entry of each net that the actor may yet write at this tag, because of a scheduled
    /// event or a trigger whose entry is true. Return whether any entry was newly set; the kernel repeats the
    /// call on all actors until none was.
    fn spread_causes(&self, is_caused: &mut [bool]) -> bool {
        let _ = is_caused;
        false
    }

    /// The second step when the rounds stall. For the rest of this tag, [`fire`](Self::fire) should take each
    /// trigger whose entry is false as absent or unchanged, and wait for it no longer. The rounds then go on.
    fn rule_out(&mut self, is_caused: &[bool]) {
        let _ = is_caused;
    }

    /// Called once at a tag, when no unknown is left. If an output has come about for several causes at once,
    /// return true, and for the rest of this tag let [`fire`](Self::fire) keep that output unknown until all
    /// of those causes are known. The kernel then starts the rounds afresh, and they stall if one of the
    /// causes needs the output.
    ///
    /// `has_cycles` tells whether any actors' [`reads`](Footprint::reads) form a cycle. If not, only a cycle
    /// within this actor can hide a loop.
    fn await_every_cause(&mut self, has_cycles: bool) -> bool {
        let _ = has_cycles;
        false
    }

    /// Drops whatever [`fire`](Self::fire) has worked out at this tag, since the rounds start afresh. What
    /// `wake`, `rule_out` and `await_every_cause` have noted stays. It is not called at every tag.
    fn forget(&mut self) {}

    /// Explains rounds that have stalled for good: a pair `(waiter, awaited)` for each unknown of the actor
    /// and each unknown that it needs. Name a net as its port is named, so that the kernel can chain the
    /// pairs of all actors into a loop. An actor with no unknowns returns no pairs.
    ///
    /// If a NaN is not waiting for anything, as that of `0 / 0`, return the failure that explains it.
    fn waits(&self, nets: &Nets) -> Result<Vec<(Unknown, Unknown)>, Failure>;

    /// Ends the tag: updates the state from the final `nets`, and schedules the next event. This is the place
    /// for side effects.
    fn commit(&mut self, tag: Tag, nets: &Nets) -> Result<(), Failure>;
}
