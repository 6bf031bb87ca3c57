//! An interpreter for FMUs that wrap Python code, as those of PythonFMU do.
//!
//! Their binaries are not linked to any version of Python, and expect its symbols in the process.
#![allow(unsafe_code)]

use std::env;
use std::ffi::{OsStr, OsString, c_char, c_int, c_void};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

use libloading::Library;

use crate::platform;

/// A file that every export of PythonFMU has.
pub(crate) const MARKER: &str = "resources/slavemodule.txt";
/// Names the shared library, for a Python that is not the `python3` on the path.
const VARIABLE: &str = "HYBRIDGE_LIBPYTHON";
/// Prints where a Python's shared library may be. A static build names an archive, and may have one beside it.
const QUERY: &str = "import sysconfig
get = sysconfig.get_config_var
for name in get('INSTSONAME'), 'libpython%s.so.1.0' % get('LDVERSION'), 'libpython%s.dylib' % get('LDVERSION'):
    print('%s/%s' % (get('LIBDIR'), name), name, sep='\\n')";

/// Loads and starts Python, once. It stays until the process ends, since its modules cannot be loaded twice.
pub(crate) fn start() -> Result<(), String> {
    static PYTHON: OnceLock<Result<Library, String>> = OnceLock::new();
    let python = PYTHON.get_or_init(|| {
        let library = find()?;
        initialize(&library).map_err(|error| format!("it needs Python, which cannot be started: {error}"))?;
        Ok(library)
    });
    python.as_ref().map(drop).map_err(Clone::clone)
}

fn find() -> Result<Library, String> {
    if let Some(path) = env::var_os(VARIABLE) {
        return platform::load_globally(&path).map_err(|_| {
            format!("it needs Python, and {VARIABLE} names {}, which cannot be loaded", path.display())
        });
    }
    let candidates = ["python3", "python"].into_iter().flat_map(|program| libraries_of(program.as_ref()));
    candidates.filter_map(|path| platform::load_globally(&path).ok()).next().ok_or_else(|| {
        format!(
            "it needs Python, and no `python3` on the path has a shared library; \
             install one (libpython3), or name it in {VARIABLE}"
        )
    })
}

fn libraries_of(program: &OsStr) -> Vec<OsString> {
    // Isolated, so that no module of the present folder is imported.
    let output = Command::new(program).args(["-I", "-c", QUERY]).stdin(Stdio::null()).output();
    let printed = output.map(|output| output.stdout).unwrap_or_default();
    String::from_utf8_lossy(&printed).lines().map(OsString::from).collect()
}

/// An FMU that had to start Python itself would also end it, while other FMUs are still using it.
fn initialize(library: &Library) -> Result<(), libloading::Error> {
    const SHOW_PRINTS: &std::ffi::CStr = c"import sys; sys.stdout.reconfigure(line_buffering=True)";
    // SAFETY: these are the signatures of Python's stable interface, called in the order that it documents.
    unsafe {
        if library.get::<unsafe extern "C" fn() -> c_int>("Py_IsInitialized")?() == 0 {
            // With 0, it leaves the signals to us.
            library.get::<unsafe extern "C" fn(c_int)>("Py_InitializeEx")?(0);
            library.get::<unsafe extern "C" fn(*const c_char) -> c_int>("PyRun_SimpleString")?(
                SHOW_PRINTS.as_ptr(),
            );
            // Releases the interpreter's lock, which each call of an FMU takes.
            library.get::<unsafe extern "C" fn() -> *mut c_void>("PyEval_SaveThread")?();
        }
    }
    Ok(())
}
