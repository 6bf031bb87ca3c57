//! `hybridge new`.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use hybridge_run::refused;

use crate::account::Exit;
use crate::{examples, terminal};

pub(crate) fn run(name: &str, path: Option<PathBuf>) -> Exit {
    let (name, text) = examples::find(name)?;
    let path = path.unwrap_or_else(|| format!("{name}.toml").into());
    let shown = path.display();
    let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
    folder
        .and_then(|()| File::create_new(&path))
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(|error| match error.kind() {
            std::io::ErrorKind::AlreadyExists => {
                refused(format!("{shown} exists already, and is left as it is; name another file"))
            }
            _ => refused(format!("cannot write {shown}: {error}")),
        })?;
    terminal::print(&format!("Wrote {shown}. Edit it, and give it to `hybridge run`.\n")).map(|()| 0)
}
