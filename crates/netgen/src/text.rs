//! The one place where an input file becomes text, however it was saved.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{InputError, InputErrorKind, unpacked};

/// The most text that one file may hold, after any decompression.
const LARGEST_BYTES: u64 = 1 << 30;

/// A file's text, with `\n` for every line end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TextFile {
    /// Where it was read from.
    pub path: PathBuf,
    /// Its decoded contents.
    pub text: String,
}

/// A file that was read, and the BLAKE3 hash of its decoded text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileHash {
    /// Where it was read from.
    pub path: PathBuf,
    /// The hash, in hexadecimal.
    pub hash: String,
}

impl TextFile {
    /// Reads UTF-8, UTF-16 or Latin-1 text, plain or gzipped.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        let fail = |message: String, hint: &str| InputError::new(message, hint).in_file(path);
        let bytes = read_bytes(path).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => InputError {
                kind: InputErrorKind::MissingFile,
                ..fail("there is no such file".into(), "check the path; one in an experiment is relative to that file")
            },
            io::ErrorKind::FileTooLarge => fail(
                "the file holds more than 1 GiB of text".into(),
                "split the design, or check that this is the right file",
            ),
            _ => fail(format!("cannot read the file: {error}"), "check that it is a whole, readable text file"),
        })?;
        let text = decode(bytes);
        if text.contains('\0') {
            return Err(fail("this is not a text file".into(), "save it as plain text, in UTF-8 for preference"));
        }
        Ok(Self::new(path, text))
    }

    /// Text that is already in memory, to be blamed as `path`.
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        let mut text = text.into();
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        // DOS editors end a file with Ctrl-Z, and text pasted from a document has no-break spaces.
        if text.contains(['\x1a', '\u{a0}', '\u{feff}']) {
            text = text.replace(['\x1a', '\u{feff}'], "").replace('\u{a0}', " ");
        }
        Self { path: path.into(), text }
    }

    /// The hash of the text, which saving it in another encoding does not change.
    pub fn hash(&self) -> FileHash {
        FileHash { path: self.path.clone(), hash: blake3::hash(self.text.as_bytes()).to_string() }
    }

    /// An error on one of this file's lines.
    pub fn error(&self, line: usize, message: impl Into<String>, hint: impl Into<String>) -> InputError {
        InputError::new(message, hint).at(&self.path, line)
    }
}

fn read_bytes(path: &Path) -> io::Result<Vec<u8>> {
    const START_BYTES: u64 = 1 << 16;
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let (mut input, mut bytes) = (unpacked(BufReader::new(file))?, Vec::new());
    input.by_ref().take(START_BYTES).read_to_end(&mut bytes)?;
    // Its start is enough to refuse a binary file, however long.
    let is_binary = bytes.contains(&0) && decode(bytes.clone()).contains('\0');
    if !is_binary && size <= LARGEST_BYTES {
        input.take(LARGEST_BYTES).read_to_end(&mut bytes)?;
    }
    if size.max(bytes.len() as u64) > LARGEST_BYTES { Err(io::ErrorKind::FileTooLarge.into()) } else { Ok(bytes) }
}

/// The encoding that a file's first bytes show: by a byte-order mark, or by the zeros of UTF-16.
pub fn marked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return Some(encoding);
    }
    let start = &start[..start.len().min(256)];
    let zeros = |offset: usize| start.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let most = start.len() / 4;
    match (zeros(0), zeros(1)) {
        (0, odd) if odd > most => Some(UTF_16LE),
        (even, 0) if even > most => Some(UTF_16BE),
        _ => None,
    }
}

fn decode(bytes: Vec<u8>) -> String {
    match marked_encoding(&bytes) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| WINDOWS_1252.decode(error.as_bytes()).0.into_owned()),
    }
}
