//! `signals.csv` and `events.csv`.

use hybridge_protocol::{Failure, Port, Resolution, Side, Tag};

use crate::folder::{EVENTS, Folder, Output, SIGNALS};

#[derive(Debug)]
pub(crate) struct Tables {
    resolution: Resolution,
    signals: Output,
    events: Output,
    /// Each side's event names as cells, discrete first.
    event_cells: [Vec<Vec<u8>>; 2],
}

impl Tables {
    pub(crate) fn create(
        folder: &Folder,
        resolution: Resolution,
        signals: &[(Side, Port)],
        events: &[Vec<Port>; 2],
    ) -> Result<Self, Failure> {
        let event_cells = events.each_ref().map(|ports| ports.iter().map(|port| cell(&port.name)).collect());
        let mut tables = Self {
            resolution,
            signals: folder.create(SIGNALS)?,
            events: folder.create(EVENTS)?,
            event_cells,
        };
        tables.events.buffer.extend(b"time,microstep,side,event,value\n");
        let header = &mut tables.signals.buffer;
        header.extend(b"time,microstep");
        for (side, Port { name, .. }) in signals {
            header.push(b',');
            header.extend(if name == "time" || name == "microstep" {
                cell(&format!("{side}.{name}"))
            } else {
                cell(name)
            });
        }
        header.push(b'\n');
        Ok(tables)
    }

    #[inline]
    pub(crate) fn row(&mut self, tag: Tag, values: &[f64]) -> Result<(), Failure> {
        let line = &mut self.signals.buffer;
        push_tag(line, self.resolution, tag);
        for &value in values {
            line.push(b',');
            push_real(line, value);
        }
        line.push(b'\n');
        self.signals.end_record()
    }

    /// A pure event has an empty cell for its value.
    pub(crate) fn event(
        &mut self,
        tag: Tag,
        side: Side,
        port: usize,
        value: Option<f64>,
    ) -> Result<(), Failure> {
        let line = &mut self.events.buffer;
        push_tag(line, self.resolution, tag);
        line.extend_from_slice(if side == Side::Discrete { b",discrete," } else { b",continuous," });
        line.extend_from_slice(&self.event_cells[side as usize][port]);
        line.push(b',');
        value.into_iter().for_each(|value| push_real(line, value));
        line.push(b'\n');
        self.events.end_record()
    }

    pub(crate) fn flush(&mut self) -> Result<(), Failure> {
        self.events.flush().and(self.signals.flush())
    }
}

/// A name as a cell. An apostrophe keeps a spreadsheet from running one that looks like a formula.
fn cell(name: &str) -> Vec<u8> {
    let guard = if name.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    let mut writer = csv::WriterBuilder::new()
        .buffer_capacity(256)
        .terminator(csv::Terminator::Any(b'\n'))
        .from_writer(Vec::new());
    let _ = writer.write_record([format!("{guard}{name}")]);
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
    use super::{cell, push_real};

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
        assert_eq!(cell("a[1,2]"), b"\"a[1,2]\"");
        assert_eq!(cell("=cmd|\"x\""), b"\"'=cmd|\"\"x\"\"\"");
    }
}
