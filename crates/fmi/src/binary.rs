//! An FMU's shared library, unpacked and loaded.
#![allow(unsafe_code)]

use std::error::Error as _;
use std::ffi::c_void;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;

use libloading::Library;

use crate::calls::{Call, watched};
use crate::platform::path_bytes;
use crate::{Abilities, Description, Error, Fmu, Interface, Kind, Result, Scratch, Version};

/// A function that the library may or may not have.
#[derive(Debug)]
pub(crate) struct Function {
    pub(crate) name: String,
    address: Option<*const c_void>,
}

impl Function {
    #[inline]
    pub(crate) fn address(&self) -> Result<*const c_void> {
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
        let (file, folder, description) = (fmu.binary(interface)?, scratch.fresh_path(), fmu.description());
        fmu.unpack(&folder)?;
        // SAFETY: loading runs the library's initializers. An FMU is trusted as native code.
        let library = watched(|| unsafe { Library::new(folder.join(&file)) }).map_err(|error| {
            let why = error.source().map_or_else(|| error.to_string(), ToString::to_string);
            let why = why.replace(&format!("{}: ", folder.join(&file).display()), "");
            Error(format!("cannot load its binary {}: {why}", file.display()))
        })?;
        let is_two = description.version == Version::Two;
        let function = |name: &str| {
            let name = format!("fmi{}{name}", if is_two { 2 } else { 3 });
            // SAFETY: the symbol is only taken as an address, which `self` keeps valid by holding the
            // library.
            let address = unsafe { library.get::<*const c_void>(name.as_bytes()) }.ok().map(|symbol| *symbol);
            Function { name, address }
        };
        let accessors =
            |kind| ["Get", "Set"].map(|verb| function(&format!("{verb}{}", type_name(kind, is_two))));
        let binary = Self {
            description: Arc::clone(description),
            abilities: description.abilities(interface).expect("it has a binary").clone(),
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
