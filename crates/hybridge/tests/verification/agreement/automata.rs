//! One run of the model, and what its two interfaces would do with each letter.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use hybridge_protocol::Side;
use hybridge_verify::{Edge, Network, Transition, Walk};

use super::letter::{Kind, Letter, View};
use crate::support::{edited, network};

const INTERFACES: [&str; 2] = ["Dsi", "Csi"];
const LINKS: [&str; 2] = ["ToDsi", "ToCsi"];

/// Puts each letter in turn before a side, since the model's own peer writes only legal ones.
const FORGER: &str = "<template><name>Forger</name>
<declaration>side_t to; int next;
void load() {
  if (to == DISCRETE) queue[to][0] = FOR_DSI[next++]; else queue[to][0] = FOR_CSI[next++];
  length[to] = 1;
  age[to] = 0;
}
</declaration>
<location id='off'/><location id='on'><committed/></location><init ref='off'/>
<transition><source ref='off'/><target ref='on'/>
  <label kind='select'>side : side_t</label><label kind='assignment'>to = side</label></transition>
<transition><source ref='on'/><target ref='on'/><label kind='assignment'>load()</label></transition>
<transition><source ref='on'/><target ref='off'/>
  <label kind='synchronisation'>hear[to][queue[to][0].kind]!</label></transition>
</template><system>";

pub(super) fn with_forger(xml: &str) -> (Network, View) {
    let view = View::of(&Walk::new(&network(xml)).unwrap());
    let table = |name: &str, sender| {
        let letters: Vec<String> = view.alphabet(sender).into_iter().map(Letter::written).collect();
        format!("const message_t {name}[{}] = {{ {} }};", letters.len(), letters.join(", "))
    };
    let tables = table("FOR_DSI", Side::Continuous) + &table("FOR_CSI", Side::Discrete);
    let forger = edited(FORGER, "<declaration>", &format!("<declaration>{tables}"));
    (network(&edited(&edited(xml, "<system>", &forger), ";</system>", ", Forger;</system>")), view)
}

/// The letters that an interface takes, each with the location that it leads to.
pub(super) type Moves = BTreeMap<Letter, String>;

/// By side, location and ledger: the letters that may be sent, and those that may be received.
pub(super) type Memory = HashMap<(usize, String, i32), [Moves; 2]>;

pub(super) struct Automata<'a> {
    walk: Walk<'a>,
    view: View,
    memory: &'a mut Memory,
    pub taken: BTreeSet<Edge>,
}

impl<'a> Automata<'a> {
    pub(super) fn new(network: &'a Network, view: View, memory: &'a mut Memory) -> Self {
        Self { walk: Walk::new(network).unwrap(), view, memory, taken: BTreeSet::new() }
    }

    pub(super) fn location(&self, side: Side) -> &'a str {
        self.walk.location(INTERFACES[side as usize]).unwrap()
    }

    /// What `side` may send, and what it may receive.
    pub(super) fn moves(&mut self, side: Side) -> &[Moves; 2] {
        let fields = ["stop", "until", "traced", "answered", "mayRollBack", "failed", "ended"];
        let digits = fields.iter().fold("0".to_owned(), |number, field| {
            format!("({number}) * 16 + ledger[{}].{field}", side as usize)
        });
        let key = (side as usize, self.location(side).to_owned(), self.walk.value(&digits).unwrap());
        let Self { walk, view, memory, .. } = self;
        memory.entry(key).or_insert_with(|| [sends(walk, side), receipts(walk, side, *view)])
    }

    /// Sends a letter, and checks that it is what goes into the peer's queue.
    pub(super) fn send(&mut self, side: Side, letter: Letter) {
        let peer = side.other() as usize;
        let place = self.walk.value(&format!("isShut[{peer}] ? -1 : length[{peer}]")).unwrap();
        // On arriving at a failure, an abort has two causes to choose from.
        let is_due = self.walk.value("ledger[DISCRETE].failed").unwrap() != 0 && side == Side::Discrete;
        self.take(|transition| {
            sent(transition, side).is_some_and(|(sent, _)| sent == letter)
                && (letter.kind != Kind::Abort || transition.selected.is_empty() == is_due)
        });
        if place >= 0 {
            let Letter { kind, tag, until, stop, firm, last, failure } = letter;
            let expected = [kind as i32, tag, until, stop, firm.into(), last.into(), failure.into()];
            let posted = ["kind", "tag", "until", "stop", "firm", "last", "failure"]
                .map(|field| self.walk.value(&format!("queue[{peer}][{place}].{field}")).unwrap());
            assert_eq!(posted, expected, "the model has not posted {letter:?}");
        }
    }

    /// The link hands over its oldest message, or times out.
    pub(super) fn deliver(&mut self, side: Side, kind: Kind) {
        let channel = format!("hear[{}][{}]", side as usize, kind as usize);
        self.take(|transition| {
            transition.edges[0].process == LINKS[side as usize]
                && transition.channel.as_ref() == Some(&channel)
        });
    }

    pub(super) fn cut(&mut self) {
        self.take(|transition| transition.channel.as_deref() == Some("cut"));
    }

    /// Lets an aborting side wait in vain, unless the other side must move before that is over.
    pub(super) fn linger(&mut self, side: Side) -> bool {
        let process = INTERFACES[side as usize];
        let left =
            f64::from(self.walk.value("LINGER").unwrap()) - self.walk.clock(&format!("{process}.x")).unwrap();
        let gives_up = |transition: &Transition| transition.edges[0].process == process;
        let mut early = self.walk.clone();
        assert!(
            early.delay(left - 0.5).and_then(|()| early.take(gives_up)).is_err(),
            "the model gives up early"
        );
        let has_waited = self.walk.delay(left).is_ok();
        if has_waited {
            self.take(gives_up);
        }
        has_waited
    }

    #[track_caller]
    fn take(&mut self, wanted: impl FnMut(&Transition) -> bool) {
        let transition =
            self.walk.take(wanted).unwrap_or_else(|error| panic!("the model cannot follow: {error}"));
        self.taken.extend(transition.edges);
    }
}

/// The letter that `side` sends in a transition, by the name of the function that its edge calls.
fn sent(transition: &Transition, side: Side) -> Option<(Letter, String)> {
    let edge = transition.edges.iter().find(|edge| edge.process == INTERFACES[side as usize])?;
    let (name, _) = edge.update.strip_prefix("send")?.split_once('(')?;
    let kind = Kind::all_from(side).iter().find(|kind| format!("{kind:?}") == name);
    let plain = Letter::plain(*kind.unwrap_or_else(|| panic!("{edge} sends {name}, which the code has not")));
    Some((
        transition.selected.iter().fold(plain, |letter, (name, value)| letter.with(name, *value)),
        edge.target.clone(),
    ))
}

fn sends(walk: &Walk<'_>, side: Side) -> Moves {
    walk.enabled().unwrap().iter().filter_map(|transition| sent(transition, side)).collect()
}

fn receipts(walk: &Walk<'_>, side: Side, view: View) -> Moves {
    let forge = |walk: &mut Walk<'_>, edge: usize| {
        walk.take(|transition| {
            let is_chosen = transition.edges[0].process == "Forger" && transition.edges[0].index == edge;
            is_chosen && (edge != 0 || transition.selected[0].1 == side as i32)
        })
        .unwrap()
    };
    let mut loaded = walk.clone();
    forge(&mut loaded, 0);
    let offer = |letter: Letter| {
        forge(&mut loaded, 1);
        let mut offered = loaded.clone();
        // A side that has ended stays as it is when its peer is lost.
        let is_taken = forge(&mut offered, 2).edges.len() > 1 || letter.kind == Kind::Lost;
        is_taken.then(|| (letter, offered.location(INTERFACES[side as usize]).unwrap().to_owned()))
    };
    view.alphabet(side.other()).into_iter().filter_map(offer).collect()
}
