//! The binding to libngspice.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::{Path, PathBuf};
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

use ngspice_sys::ngspice;

use crate::{Failure, FailureKind};

const PATH_VARIABLE: &str = "TAILSPICE_LIBNGSPICE";
const NAMES: [&str; 2] = ["libngspice.so.0", "libngspice.so"];
const LONGEST_COMMAND: usize = 1000;
const MOST_LINES_KEPT: usize = 200_000;
/// Stands for lines that were not kept.
pub(crate) const OUTPUT_CUT: &str = "stdout ...";

/// What the library has printed since it was last asked.
static PRINTED: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn record(line: String) {
    let mut printed = PRINTED.lock().unwrap_or_else(PoisonError::into_inner);
    // An error comes first or last, so a flood loses its middle.
    if printed.len() >= MOST_LINES_KEPT {
        printed.splice(MOST_LINES_KEPT / 4..MOST_LINES_KEPT * 3 / 4, [OUTPUT_CUT.to_owned()]);
    }
    printed.push(line);
}

unsafe extern "C" fn on_text(text: *mut c_char, _: c_int, _: *mut c_void) -> c_int {
    // SAFETY: the library passes a string that lives for the call.
    record(unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned());
    0
}

unsafe extern "C" fn on_exit(status: c_int, _: bool, _: bool, _: c_int, _: *mut c_void) -> c_int {
    record(format!("stderr Error: ngspice stopped with status {status}"));
    0
}

/// Where to look, in order. A bare name is the system's to find, through `LD_LIBRARY_PATH` too.
fn places() -> Vec<PathBuf> {
    let within = |folder: PathBuf| NAMES.map(|name| folder.join(name));
    if let Some(chosen) = std::env::var_os(PATH_VARIABLE).filter(|path| !path.is_empty()).map(PathBuf::from) {
        return if chosen.is_dir() { within(chosen).to_vec() } else { vec![chosen] };
    }
    let programs = std::env::var_os("PATH").unwrap_or_default();
    let beside_program = std::env::split_paths(&programs).filter(|folder| folder.join("ngspice").is_file());
    let prefixes = beside_program
        .filter_map(|folder| folder.parent().map(Path::to_owned))
        .chain(std::env::var_os("CONDA_PREFIX").map(PathBuf::from))
        .chain(std::env::home_dir().map(|home| home.join(".local")))
        .chain(["/usr/local", "/opt/ngspice"].map(PathBuf::from));
    let folders = prefixes.flat_map(|prefix| [prefix.join("lib"), prefix.join("lib64")]);
    std::iter::once(PathBuf::new()).chain(folders).flat_map(within).collect()
}

/// The variable that names the library, with a path that also holds in a worker's own folder.
pub(super) fn chosen_library() -> Option<(&'static str, PathBuf)> {
    let path = PathBuf::from(std::env::var_os(PATH_VARIABLE)?);
    Some((PATH_VARIABLE, std::path::absolute(&path).ok().filter(|whole| whole.exists())?))
}

/// This process's one instance of ngspice.
pub(super) struct Library(ngspice);

impl Library {
    pub(super) fn open() -> Result<Self, String> {
        let places = places();
        // SAFETY: loading runs only the library's own initialisers.
        let mut attempts = places.iter().map(|place| unsafe { ngspice::new(place) });
        let api = match attempts.next().ok_or("there is nowhere to look")? {
            Ok(api) => api,
            Err(first) => attempts.find_map(Result::ok).ok_or(first.to_string())?,
        };
        if api.ngSpice_Init.is_err()
            || api.ngSpice_Circ.is_err()
            || api.ngSpice_Command.is_err()
            || api.ngGet_Vec_Info.is_err()
        {
            return Err("that library is not ngspice".to_owned());
        }
        // SAFETY: the callbacks match the header's types and use no user data.
        unsafe { api.ngSpice_Init(Some(on_text), None, Some(on_exit), None, None, None, null_mut()) };
        // What the installation's own start-up file says is no part of any job.
        take_printed();
        Ok(Self(api))
    }

    /// Frees the record that the library keeps of every command.
    pub(super) fn forget_commands(&mut self) {
        // SAFETY: the manual gives a null command this meaning.
        unsafe { self.0.ngSpice_Command(null_mut()) };
        take_printed();
    }

    /// Runs one command, and returns what was printed.
    pub(super) fn command(&mut self, command: &str) -> Result<Vec<String>, Failure> {
        if command.len() > LONGEST_COMMAND {
            return Err(Failure::new(FailureKind::Rejected, "a command is too long for ngspice"));
        }
        let mut text = terminated(command)?;
        // SAFETY: `text` is a writable, terminated string that outlives the call.
        unsafe { self.0.ngSpice_Command(text.as_mut_ptr().cast()) };
        Ok(take_printed())
    }

    /// Loads a deck, and returns what was printed.
    pub(super) fn load(&mut self, deck: &str) -> Result<Vec<String>, Failure> {
        let mut lines = deck.lines().chain([".end"]).map(terminated).collect::<Result<Vec<_>, _>>()?;
        let mut pointers: Vec<*mut c_char> =
            lines.iter_mut().map(|line| line.as_mut_ptr().cast()).chain([null_mut()]).collect();
        // SAFETY: a null-terminated list of terminated strings, which the library copies.
        unsafe { self.0.ngSpice_Circ(pointers.as_mut_ptr()) };
        Ok(take_printed())
    }

    /// A vector of the current plot; a complex one as real and imaginary parts in turn.
    pub(super) fn vector(&self, name: &str) -> Result<&[f64], Failure> {
        let mut text = terminated(name)?;
        // SAFETY: the description is copied at once, since the library reuses it. The data stay put
        // until the next command, which needs `&mut self`.
        let data = unsafe {
            self.0.ngGet_Vec_Info(text.as_mut_ptr().cast()).as_ref().and_then(|info| {
                let length = usize::try_from(info.v_length).ok().filter(|&length| length > 0)?;
                match (info.v_realdata.is_null(), info.v_compdata.is_null()) {
                    (false, _) => Some(std::slice::from_raw_parts(info.v_realdata.cast_const(), length)),
                    (true, false) => {
                        Some(std::slice::from_raw_parts(info.v_compdata.cast::<f64>().cast_const(), 2 * length))
                    }
                    (true, true) => None,
                }
            })
        };
        data.ok_or_else(|| Failure::new(FailureKind::Rejected, format!("ngspice gave no vector `{name}`")))
    }
}

fn terminated(text: &str) -> Result<Vec<u8>, Failure> {
    CString::new(text)
        .map(CString::into_bytes_with_nul)
        .map_err(|_| Failure::new(FailureKind::Rejected, "the text holds a null byte"))
}

fn take_printed() -> Vec<String> {
    std::mem::take(&mut PRINTED.lock().unwrap_or_else(PoisonError::into_inner))
}
