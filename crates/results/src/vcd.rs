//! `signals.vcd`: a value change dump (IEEE 1364, section 18) for waveform viewers.
//!
//! The format has no microsteps, so of several values at one time a viewer shows the last.

use std::collections::HashSet;
use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use hybridge_protocol::{Port, Resolution, Side, ValueType};

use crate::tables::push_real;

const FIRST_LINE: &str = "$version Hybridge $end\n";

/// Whether a file begins as ours do.
pub(crate) fn has_our_header(path: &Path) -> bool {
    let mut start = [0; FIRST_LINE.len()];
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == FIRST_LINE.as_bytes()
}

#[derive(Debug)]
pub(crate) struct Waves {
    /// Whole lines, to be appended to the file.
    pub(crate) text: Vec<u8>,
    time: Option<u64>,
    /// Each signal's code, whether it is one bit, and its last value.
    signals: Vec<(String, bool, Option<u64>)>,
    /// For each side, each event's code and that of its value.
    events: [Vec<(String, Option<String>)>; 2],
}

impl Waves {
    pub(crate) fn new(resolution: Resolution, signals: &[(Side, Port)], events: &[Vec<Port>; 2]) -> Self {
        let mut waves =
            Self { text: Vec::new(), time: None, signals: Vec::new(), events: Default::default() };
        let power = resolution.femtoseconds().ilog10();
        let (count, unit) = (10u32.pow(power % 3), ["fs", "ps", "ns", "us", "ms", "s"][power as usize / 3]);
        let mut header = Header {
            text: format!("{FIRST_LINE}$timescale {count} {unit} $end\n"),
            names: HashSet::new(),
            count: 0,
        };
        for side in [Side::Continuous, Side::Discrete] {
            header.text += &format!("$scope module {side} $end\n");
            for (_, port) in signals.iter().filter(|(owner, _)| *owner == side) {
                let is_bit = port.value_type == ValueType::Boolean;
                waves.signals.push((
                    header.declare(if is_bit { "wire 1" } else { "real 64" }, &port.name),
                    is_bit,
                    None,
                ));
            }
            for Port { name, value_type, .. } in &events[side as usize] {
                let code = header.declare("event 1", name);
                let value = (*value_type != ValueType::None)
                    .then(|| header.declare("real 64", &format!("{name}_value")));
                waves.events[side as usize].push((code, value));
            }
            header.text += "$upscope $end\n";
        }
        waves.text.extend(header.text.bytes().chain(*b"$enddefinitions $end\n"));
        waves
    }

    pub(crate) fn row(&mut self, ticks: u64, values: &[f64]) {
        self.stamp(ticks);
        for ((code, is_bit, last), &value) in self.signals.iter_mut().zip(values) {
            if last.replace(value.to_bits()) == Some(value.to_bits()) {
                continue;
            }
            if *is_bit {
                let _ = writeln!(self.text, "{}{code}", u8::from(value != 0.0));
            } else {
                push_change(&mut self.text, code, value);
            }
        }
    }

    pub(crate) fn event(&mut self, ticks: u64, side: Side, port: usize, value: f64) {
        self.stamp(ticks);
        let (code, value_code) = &self.events[side as usize][port];
        let _ = writeln!(self.text, "1{code}");
        if let Some(code) = value_code {
            push_change(&mut self.text, code, value);
        }
    }

    fn stamp(&mut self, ticks: u64) {
        if self.time.replace(ticks) != Some(ticks) {
            let _ = writeln!(self.text, "#{ticks}");
        }
    }
}

fn push_change(text: &mut Vec<u8>, code: &str, value: f64) {
    text.push(b'r');
    push_real(text, value);
    let _ = writeln!(text, " {code}");
}

struct Header {
    text: String,
    names: HashSet<String>,
    count: usize,
}

impl Header {
    /// Declares a variable under a plain identifier, since a blank or `$end` in a name would be syntax.
    fn declare(&mut self, kind: &str, name: &str) -> String {
        let mut plain = name.replace(|character: char| !character.is_ascii_alphanumeric(), "_");
        if plain.starts_with(|first: char| first.is_ascii_digit()) {
            plain.insert(0, '_');
        }
        while !self.names.insert(plain.clone()) {
            plain += &format!("_{}", self.count);
        }
        let digits = std::iter::successors(Some(self.count), |rest| (*rest >= 26).then_some(rest / 26));
        let code: String = digits.map(|rest| char::from(b'A' + (rest % 26) as u8)).collect();
        self.text += &format!("$var {kind} {code} {plain} $end\n");
        self.count += 1;
        code
    }
}
