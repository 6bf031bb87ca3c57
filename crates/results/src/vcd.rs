//! `signals.vcd`: a value change dump (IEEE 1364, section 18) for waveform viewers.
//!
//! The format has no microsteps, so of several values at one time a viewer shows the last.

use std::collections::HashSet;
use std::io::Write;

use hybridge_protocol::{Failure, Port, Resolution, Side, ValueType};

use crate::folder::{Folder, Output, WAVES};
use crate::tables::push_real;

#[derive(Debug)]
pub(crate) struct Waves {
    output: Output,
    time: Option<u64>,
    /// Each signal's code, whether it is one bit, and its last value.
    signals: Vec<(String, bool, Option<u64>)>,
    /// For each side, each event's code and that of its value.
    events: [Vec<(String, Option<String>)>; 2],
}

impl Waves {
    pub(crate) fn create(
        folder: &Folder,
        resolution: Resolution,
        signals: &[(Side, Port)],
        events: &[Vec<Port>; 2],
    ) -> Result<Self, Failure> {
        let mut waves = Self {
            output: folder.create(WAVES)?,
            time: None,
            signals: Vec::new(),
            events: Default::default(),
        };
        let power = resolution.femtoseconds().ilog10();
        let (count, unit) = (10u32.pow(power % 3), ["fs", "ps", "ns", "us", "ms", "s"][power as usize / 3]);
        let mut header = Header {
            text: format!("$version Hybridge $end\n$timescale {count} {unit} $end\n"),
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
        waves.output.buffer.extend(header.text.bytes().chain(*b"$enddefinitions $end\n"));
        Ok(waves)
    }

    pub(crate) fn row(&mut self, ticks: u64, values: &[f64]) -> Result<(), Failure> {
        self.stamp(ticks);
        for ((code, is_bit, last), &value) in self.signals.iter_mut().zip(values) {
            match (last.replace(value.to_bits()) != Some(value.to_bits()), is_bit) {
                (true, true) => drop(writeln!(self.output.buffer, "{}{code}", u8::from(value != 0.0))),
                (true, false) => push_change(&mut self.output.buffer, code, value),
                (false, _) => {}
            }
        }
        self.output.end_record()
    }

    pub(crate) fn event(&mut self, ticks: u64, side: Side, port: usize, value: f64) -> Result<(), Failure> {
        self.stamp(ticks);
        let (code, value_code) = &self.events[side as usize][port];
        let _ = writeln!(self.output.buffer, "1{code}");
        value_code.iter().for_each(|code| push_change(&mut self.output.buffer, code, value));
        self.output.end_record()
    }

    pub(crate) fn flush(&mut self) -> Result<(), Failure> {
        self.output.flush()
    }

    fn stamp(&mut self, ticks: u64) {
        if self.time.replace(ticks) != Some(ticks) {
            let _ = writeln!(self.output.buffer, "#{ticks}");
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
