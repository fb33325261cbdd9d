//! The binding to libngspice, and the system calls that make a process fit to hold it.
#![allow(unsafe_code)]

use std::ffi::{CStr, CString, OsString, c_char, c_int, c_void};
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

use ngspice_sys::ngspice;

use crate::{Failure, FailureKind};

const PATH_VARIABLE: &str = "TAILSPICE_LIBNGSPICE";
const USUAL_PLACES: [&str; 4] =
    ["libngspice.so.0", "libngspice.so", "/usr/local/lib/libngspice.so.0", "/usr/local/lib64/libngspice.so.0"];
const LONGEST_COMMAND: usize = 1000;
const MOST_LINES_KEPT: usize = 2000;

/// What the library has printed since it was last asked.
static PRINTED: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn record(line: String) {
    let mut printed = PRINTED.lock().unwrap_or_else(PoisonError::into_inner);
    // An error comes first or last, so a flood loses its middle.
    if printed.len() >= MOST_LINES_KEPT {
        printed.drain(MOST_LINES_KEPT / 4..MOST_LINES_KEPT * 3 / 4);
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

/// Dies with the parent, and returns a private copy of standard output, so that nothing that the
/// library prints can end up among the replies.
pub(super) fn become_worker() -> io::Result<File> {
    let replies = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let nowhere = File::options().write(true).open("/dev/null")?;
    // SAFETY: plain system calls, with valid descriptors and a terminated string.
    let failed = unsafe {
        libc::prctl(libc::PR_SET_NAME, c"tailspice".as_ptr());
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) != 0
            || libc::dup2(nowhere.as_raw_fd(), libc::STDOUT_FILENO) < 0
    };
    if failed { Err(io::Error::last_os_error()) } else { Ok(replies) }
}

/// This process's one instance of ngspice.
pub(super) struct Library(ngspice);

impl Library {
    pub(super) fn open() -> Result<Self, String> {
        let chosen = std::env::var_os(PATH_VARIABLE).filter(|path| !path.is_empty());
        let places = chosen.map_or_else(|| USUAL_PLACES.map(OsString::from).to_vec(), |path| vec![path]);
        // SAFETY: loading runs only the library's own initialisers.
        let mut attempts = places.iter().map(|place| unsafe { ngspice::new(place) });
        let api = match attempts.next().ok_or("there is nowhere to look")? {
            Ok(api) => api,
            Err(first) => attempts.find_map(Result::ok).ok_or(first.to_string())?,
        };
        if api.ngSpice_Init.is_err() || api.ngSpice_Circ.is_err() {
            return Err("that library is not ngspice".to_owned());
        }
        // SAFETY: the callbacks match the header's types and use no user data.
        unsafe { api.ngSpice_Init(Some(on_text), None, Some(on_exit), None, None, None, null_mut()) };
        Ok(Self(api))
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
