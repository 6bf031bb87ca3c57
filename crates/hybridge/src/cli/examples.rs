//! The built-in examples, and opening one in place of a file.

use std::path::{Path, PathBuf};

use hybridge_model::{Model, Overrides};
use hybridge_protocol::Failure;
use hybridge_run::refused;
use hybridge_text::near_miss;

macro_rules! examples {
    ($($folder:literal / $name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../../builtin/", $folder, "/", $name, ".toml")))),*]
    };
}

/// Each by name. The first line of its text says what it shows.
const EXAMPLES: [(&str, &str); 14] = examples![
    "glycemia" / "glycemia",
    "thermostat" / "thermostat",
    "bouncing-ball" / "bouncing-ball",
    "two-tanks" / "two-tanks",
    "two-tanks" / "two-tanks-delayed",
    "two-tanks" / "two-tanks-sampled",
    "newtons-cradle" / "newtons-cradle",
    "sticky-masses" / "sticky-masses",
    "hysteresis" / "hysteresis",
    "stiff-spring" / "stiff-spring",
    "sampled-loop" / "sampled-loop",
    "clutch" / "clutch",
    "rectifier" / "rectifier",
    "dead-time" / "dead-time",
];

/// Names a built-in example in place of a file's path. That is how `demo` tells its children of one.
const PREFIX: &str = "example:";

pub(crate) fn catalogue() -> String {
    let line = |(name, text): (&str, &str)| {
        format!("\n  {name:<18} {}", text.lines().next().unwrap_or_default().trim_start_matches("# "))
    };
    format!("Examples:{}", EXAMPLES.map(line).concat())
}

/// The name and the text of an example.
pub(crate) fn find(name: &str) -> Result<(&'static str, &'static str), Failure> {
    let wanted = name.trim_end_matches(".toml").to_lowercase().replace(['_', ' '], "-");
    EXAMPLES.into_iter().find(|(name, _)| *name == wanted).ok_or_else(|| {
        let hint = near_miss(&wanted, EXAMPLES.map(|(name, _)| name))
            .map(|guess| format!("; did you mean `{guess}`?"));
        refused(format!("there is no example `{name}`{}\n{}", hint.unwrap_or_default(), catalogue()))
    })
}

fn named_by(path: &Path) -> Option<&str> {
    path.to_str()?.strip_prefix(PREFIX).filter(|_| !path.exists())
}

/// Reads a model file, or the example that stands in for one.
pub(crate) fn open(path: &Path, overrides: &Overrides) -> Result<Model, Failure> {
    Ok(match named_by(path).map(find).transpose()? {
        Some((name, text)) => Model::parse(text, Path::new(&format!("{name}.toml")), overrides)?,
        None => Model::open(path, overrides)?,
    })
}

pub(crate) fn model_name(path: &Path) -> String {
    named_by(path)
        .map_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), str::to_owned)
}

/// The path that stands for an example.
pub(crate) fn path_of(name: &str) -> Result<PathBuf, Failure> {
    Ok(format!("{PREFIX}{}", find(name)?.0).into())
}
