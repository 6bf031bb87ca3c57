//! An FMU's shared library, unpacked and loaded.
#![allow(unsafe_code)]

use std::error::Error as _;
use std::ffi::c_void;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use libloading::Library;

use crate::calls::Call;
use crate::platform::path_bytes;
use crate::watch::{Label, watched};
use crate::{Abilities, Description, Error, Fmu, Interface, Kind, Result, Scratch, Version, python};

/// A function that the library may or may not have.
#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) name: String,
    label: Label,
    address: Option<*const c_void>,
}

impl Function {
    #[inline]
    pub(crate) fn address(&self) -> Result<*const c_void> {
        self.label.show();
        self.address.ok_or_else(|| Error(format!("its binary lacks the function {}", self.name)))
    }
}

/// One interface of an FMU, ready to be instantiated.
///
/// Each has its own copy of the library, so even an FMU with global variables can be used many times.
#[derive(Debug)]
pub struct Binary {
    pub(crate) description: Arc<Description>,
    pub(crate) abilities: Abilities,
    calls: Vec<Function>,
    /// The getter and the setter of each kind.
    accessors: [[Function; 2]; Kind::ALL.len()],
    folder: PathBuf,
    // In this order, so that the library is closed before its file goes.
    _library: Library,
    _scratch: Rc<Scratch>,
}

impl Binary {
    /// Unpacks an FMU and loads its library. From here on the FMU's code runs, with all the rights of this
    /// process, and memory safety rests on its keeping to the standard.
    pub fn load(fmu: &Fmu, interface: Interface, scratch: &Rc<Scratch>) -> Result<Self> {
        Self::load_as(&fmu.path().to_string_lossy(), fmu, interface, scratch)
    }

    /// Likewise, with the name that the report of a crash gives it.
    pub fn load_as(owner: &str, fmu: &Fmu, interface: Interface, scratch: &Rc<Scratch>) -> Result<Self> {
        let (file, folder, description) = (fmu.binary(interface)?, scratch.fresh_path(), fmu.description());
        fmu.unpack(&folder)?;
        let abilities = description.abilities(interface).expect("it has a binary");
        Label::new(owner, "the loading of its binary").show();
        let wraps_python = folder.join(python::MARKER).exists();
        let library = open_library(&folder.join(&file), wraps_python).map_err(|why| {
            Error(format!("cannot load its binary {}: {why}{}", file.display(), abilities.tool_hint()))
        })?;
        let is_two = description.version == Version::Two;
        let function = |name: &str| {
            let name = format!("fmi{}{name}", if is_two { 2 } else { 3 });
            // SAFETY: the symbol is only taken as an address, which `self` keeps valid by holding the
            // library.
            let address = unsafe { library.get::<*const c_void>(name.as_bytes()) }.ok().map(|symbol| *symbol);
            Function { label: Label::new(owner, &name), name, address }
        };
        let accessors =
            |kind| ["Get", "Set"].map(|verb| function(&format!("{verb}{}", type_name(kind, is_two))));
        let binary = Self {
            description: Arc::clone(description),
            abilities: abilities.clone(),
            calls: Call::NAMES.iter().map(|names| function(names[usize::from(!is_two)])).collect(),
            accessors: Kind::ALL.map(accessors),
            folder,
            _library: library,
            _scratch: Rc::clone(scratch),
        };
        binary.function(Call::Free).address().map(|_| binary)
    }

    #[inline]
    pub(crate) fn function(&self, call: Call) -> &Function {
        &self.calls[call as usize]
    }

    #[inline]
    pub(crate) fn accessors(&self, kind: Kind) -> &[Function; 2] {
        &self.accessors[kind as usize]
    }

    /// Where the resources are, as the version wants it: a URI in FMI 2, and in FMI 3 a path with a slash at
    /// its end, or none if there are none.
    pub(crate) fn resources(&self) -> Option<Vec<u8>> {
        let path = self.folder.join("resources");
        match self.description.version {
            Version::Two => Some(file_uri(&path).into_bytes()),
            Version::Three => path.exists().then(|| [path_bytes(&path), b"/"].concat()),
        }
    }
}

/// Loads a library. One that wraps Python code leaves it to its host to bring an interpreter.
fn open_library(path: &Path, wraps_python: bool) -> std::result::Result<Library, String> {
    let open = || {
        // SAFETY: loading runs the library's initializers. An FMU is trusted as native code.
        watched(|| unsafe { Library::new(path) }).map_err(|error| {
            let why = error.source().map_or_else(|| error.to_string(), ToString::to_string);
            why.replace(&format!("{}: ", path.display()), "")
        })
    };
    if !wraps_python {
        match open() {
            Err(why) if why.contains("symbol: Py") || why.contains("symbol: _Py") => {}
            outcome => return outcome,
        }
    }
    python::start()?;
    open()
}

/// What a kind is called in the names of its getter and setter.
fn type_name(kind: Kind, is_two: bool) -> String {
    match (kind, is_two) {
        (Kind::Float64, true) => "Real".to_owned(),
        (Kind::Int32 | Kind::Enumeration, true) => "Integer".to_owned(),
        (Kind::Enumeration, false) => "Int64".to_owned(),
        _ => format!("{kind:?}"),
    }
}

fn file_uri(path: &Path) -> String {
    let escaped = path_bytes(path).iter().map(|&byte| match byte {
        _ if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    });
    format!("file://{}", escaped.collect::<String>())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_uri_escapes_what_rfc_3986_reserves() {
        assert_eq!(super::file_uri("/tmp/a b#/é".as_ref()), "file:///tmp/a%20b%23/%C3%A9");
    }
}
