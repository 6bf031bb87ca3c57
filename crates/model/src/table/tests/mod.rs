//! Whole files through the reader.

mod faults;
mod formats;
mod grids;
mod numbers;
mod times;
mod workbooks;

use std::fs;

use super::{Decimal, Function, Key, Request, Selector, Warnings, read};
use crate::text::Text;

/// A file, and what a model says of it.
struct File {
    bytes: Vec<u8>,
    keys: Vec<Selector>,
    sheet: Option<Selector>,
    decimal: Option<Decimal>,
    time_unit: f64,
}

/// A file whose columns `t` and `y` are wanted.
fn file(bytes: impl AsRef<[u8]>) -> File {
    let keys = ["t", "y"].map(name).into();
    File { bytes: bytes.as_ref().to_vec(), keys, sheet: None, decimal: None, time_unit: 1.0 }
}

fn name(name: &str) -> Selector {
    Selector::Name(name.to_owned())
}

type Pairs = Vec<(f64, f64)>;

impl File {
    fn headings(self, x: &str, y: &str) -> Self {
        Self { keys: [x, y].map(name).into(), ..self }
    }

    fn columns(self, x: usize, y: usize) -> Self {
        Self { keys: [x, y].map(|number| Selector::Index(number - 1)).into(), ..self }
    }

    fn sheet(self, sheet: &str) -> Self {
        Self { sheet: Some(name(sheet)), ..self }
    }

    /// The points and the warnings, or the refusal.
    fn read(&self) -> Result<(Pairs, Vec<String>), String> {
        let (Function::Curve(points), warnings) = self.function()? else { panic!("it has two arguments") };
        Ok((points.x.into_iter().zip(points.y).collect(), warnings))
    }

    fn function(&self) -> Result<(Function, Vec<String>), String> {
        let folder = tempfile::tempdir().unwrap();
        let span = Text::of_flag("model", "").span;
        let key = |selector: &Selector| Key { selector: selector.clone(), span: span.clone() };
        let request = Request {
            path: folder.path().join("data"),
            named_at: span.clone(),
            sheet: self.sheet.as_ref().map(key),
            columns: self.keys.iter().map(key).collect(),
            decimal: self.decimal,
            time_unit: self.time_unit,
        };
        fs::write(&request.path, &self.bytes).unwrap();
        let mut warnings = Warnings::default();
        let function = read(&request, &mut warnings).map_err(|error| error.to_string())?;
        Ok((function, warnings.messages().collect()))
    }

    fn shown(&self) -> String {
        String::from_utf8_lossy(&self.bytes).chars().take(400).collect()
    }

    #[track_caller]
    fn gives(&self, points: &[(f64, f64)]) {
        assert_eq!(self.read(), Ok((points.to_vec(), Vec::new())), "{}", self.shown());
    }

    /// Gives these points, and one warning that has this text.
    #[track_caller]
    fn warns(&self, points: &[(f64, f64)], text: &str) {
        let outcome = self.read();
        let is_expected = outcome.as_ref().is_ok_and(|(found, warnings)| {
            found == points && matches!(warnings.as_slice(), [warning] if warning.contains(text))
        });
        assert!(is_expected, "{outcome:?} from\n{}", self.shown());
    }

    #[track_caller]
    fn is_refused(&self, text: &str) {
        let outcome = self.function();
        assert!(
            outcome.as_ref().is_err_and(|error| error.contains(text)),
            "{outcome:?} from\n{}",
            self.shown()
        );
    }
}
