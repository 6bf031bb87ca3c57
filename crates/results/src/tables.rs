//! `signals.csv` and `events.csv`.

use std::collections::HashSet;

use hybridge_protocol::{Port, Resolution, Side, Tag};

#[derive(Debug)]
pub(crate) struct Tables {
    resolution: Resolution,
    /// Whole rows, to be appended to each file.
    pub(crate) signals: Vec<u8>,
    pub(crate) events: Vec<u8>,
    /// Each side's event names as cells, discrete first.
    event_cells: [Vec<Vec<u8>>; 2],
}

impl Tables {
    pub(crate) fn new(resolution: Resolution, signals: &[(Side, Port)], events: &[Vec<Port>; 2]) -> Self {
        let mut header = b"time,microstep".to_vec();
        let names: Vec<_> = signals.iter().map(|(side, port)| (*side, port.name.as_str())).collect();
        for heading in cells(&names, &["time", "microstep"]) {
            header.push(b',');
            header.extend(heading);
        }
        header.push(b'\n');
        let event_cells = [Side::Discrete, Side::Continuous].map(|side| {
            let names: Vec<_> = events[side as usize].iter().map(|port| (side, port.name.as_str())).collect();
            cells(&names, &[])
        });
        Self {
            resolution,
            signals: header,
            events: b"time,microstep,side,event,value\n".to_vec(),
            event_cells,
        }
    }

    #[inline]
    pub(crate) fn row(&mut self, tag: Tag, values: &[f64]) {
        let line = &mut self.signals;
        push_tag(line, self.resolution, tag);
        for &value in values {
            line.push(b',');
            push_real(line, value);
        }
        line.push(b'\n');
    }

    /// A pure event has an empty cell for its value.
    pub(crate) fn event(&mut self, tag: Tag, side: Side, port: usize, value: Option<f64>) {
        let line = &mut self.events;
        push_tag(line, self.resolution, tag);
        line.extend_from_slice(if side == Side::Discrete { b",discrete," } else { b",continuous," });
        line.extend_from_slice(&self.event_cells[side as usize][port]);
        line.push(b',');
        if let Some(value) = value {
            push_real(line, value);
        }
        line.push(b'\n');
    }
}

/// A cell for each port, no two alike. A name stays as it is, unless it is `reserved` or a spreadsheet would run
/// it as a formula. Then it gets an apostrophe, or its side in front as often as it takes to be unique.
fn cells(names: &[(Side, &str)], reserved: &[&str]) -> Vec<Vec<u8>> {
    let mut taken: HashSet<String> =
        names.iter().map(|(_, name)| *name).chain(reserved.iter().copied()).map(str::to_owned).collect();
    let mut cells = Vec::new();
    for &(side, name) in names {
        let is_formula = name.trim_start().starts_with(['=', '+', '-', '@']);
        let mut label = if is_formula { format!("'{name}") } else { name.to_owned() };
        if is_formula || reserved.contains(&name) {
            while !taken.insert(label.clone()) {
                label = format!("{side}.{label}");
            }
        }
        cells.push(quoted(&label));
    }
    cells
}

fn quoted(label: &str) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new()
        .buffer_capacity(256)
        .terminator(csv::Terminator::Any(b'\n'))
        .from_writer(Vec::new());
    let _ = writer.write_record([label]);
    let mut cell = writer.into_inner().unwrap_or_default();
    cell.pop();
    cell
}

#[inline]
fn push_tag(line: &mut Vec<u8>, resolution: Resolution, tag: Tag) {
    resolution.write_decimal(tag.ticks, line);
    line.push(b',');
    line.extend_from_slice(itoa::Buffer::new().format(tag.microstep).as_bytes());
}

/// The shortest text that reads back as the same number. Whole numbers have no point, and zero no sign.
#[inline]
pub(crate) fn push_real(line: &mut Vec<u8>, value: f64) {
    let mut buffer = zmij::Buffer::new();
    let text = buffer.format(value + 0.0).as_bytes();
    line.extend_from_slice(text.strip_suffix(b".0").unwrap_or(text));
}

#[cfg(test)]
mod tests {
    use super::{Side, cells, push_real};

    fn headings(names: &[&str]) -> Vec<String> {
        let names: Vec<_> = names.iter().map(|&name| (Side::Continuous, name)).collect();
        cells(&names, &["time"]).into_iter().map(|cell| String::from_utf8(cell).unwrap()).collect()
    }

    #[test]
    fn reals_are_short_and_read_back_exactly() {
        for (value, text) in [
            (1.0, "1"),
            (-0.0, "0"),
            (0.1 + 0.2, "0.30000000000000004"),
            (1e-7, "1e-7"),
            (f64::INFINITY, "inf"),
        ] {
            let mut line = Vec::new();
            push_real(&mut line, value);
            assert_eq!((line.as_slice(), text.parse()), (text.as_bytes(), Ok(value)));
        }
    }

    #[test]
    fn names_stay_text() {
        assert_eq!(headings(&["a[1,2]", "=cmd|\"x\""]), ["\"a[1,2]\"", "\"'=cmd|\"\"x\"\"\""]);
    }

    #[test]
    fn no_two_ports_share_a_heading() {
        assert_eq!(headings(&["time"]), ["continuous.time"]);
        assert_eq!(headings(&["time", "continuous.time"]), ["continuous.continuous.time", "continuous.time"]);
        assert_eq!(headings(&["=x", "'=x"]), ["continuous.'=x", "'=x"]);
    }
}
