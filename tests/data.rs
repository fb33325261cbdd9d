//! Included by each crate's tests that read the public benchmark files.

use std::io::Write;
use std::path::{Path, PathBuf};

/// The folder of those files, which lies beside the checkout. Without it a test is skipped, except in CI.
pub(crate) fn data() -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/data");
    if !folder.is_dir() {
        assert!(std::env::var_os("CI").is_none(), "CI needs {}", folder.display());
        // Past the test harness, which would hide it.
        std::io::stderr().write_all(b"skipped: ../shared/data is absent\n").unwrap();
    }
    folder.canonicalize().ok()
}
