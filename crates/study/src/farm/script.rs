//! The shell scripts of the jobs.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use tailspice_netgen::{InputError, excerpt};

use super::{Request, Step};
use crate::Error;

/// A request, and the place that it was made from.
pub(super) struct Context<'a> {
    request: &'a Request,
    /// The jobs run here, so that every path means what it meant to the user.
    working_folder: PathBuf,
    has_time_limit: bool,
}

impl<'a> Context<'a> {
    pub(super) fn new(request: &'a Request, has_time_limit: bool) -> Result<Self, Error> {
        let working_folder = std::env::current_dir().map_err(Error::storage(Path::new(".")))?;
        Ok(Self { request, working_folder, has_time_limit })
    }

    pub(super) fn farm_folder(&self) -> PathBuf {
        self.working_folder.join(&self.request.folder).join("farm").components().collect()
    }

    /// A name that is plain enough for any scheduler, and that only this run folder's jobs have.
    pub(super) fn job_name(&self, experiment: &str) -> String {
        let plain: String = experiment.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').take(24).collect();
        let folder = blake3::hash(self.farm_folder().as_os_str().as_encoded_bytes()).to_hex();
        format!("tailspice-{plain}-{}", &folder[..6])
    }

    pub(super) fn script(&self, step: Step, directives: &[String], task_variable: &str) -> Result<String, InputError> {
        let request = self.request;
        let set = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty());
        // The run folder is the one place that every node is known to share.
        let cache = set("TAILSPICE_CACHE").unwrap_or_else(|| self.farm_folder().join("cache").into());
        let mut lines = [&["#!/bin/sh".to_owned()], directives].concat();
        lines.push(format!("cd {} || exit 3", quote(&self.working_folder)?));
        // Some farms give a job none of the user's environment.
        lines.push(format!("export TAILSPICE_CACHE={}", quote(cache)?));
        if let Some(library) = set("TAILSPICE_LIBNGSPICE") {
            lines.push(format!("export TAILSPICE_LIBNGSPICE={}", quote(library)?));
        }
        let mut words = vec![
            quote(&request.program)?,
            "run".to_owned(),
            format!("--out={}", quote(&request.folder)?),
            format!("--jobs={}", request.resources.cores),
        ];
        words.extend(request.arguments.iter().map(quote).collect::<Result<Vec<_>, _>>()?);
        match step {
            Step::Prepare => words.push(if request.fresh { "--prepare --fresh" } else { "--prepare" }.to_owned()),
            Step::Shards => words.push(format!("--shard=\"${task_variable}/{}\"", request.shards)),
            Step::Finish => {}
        }
        if self.has_time_limit {
            words.extend(step.time_percent().map(|percent| format!("--time-share={percent}%")));
        }
        // With `exec` the scheduler's signals reach tailspice, and its exit code is the job's.
        lines.push(format!("exec {} -- {}\n", words.join(" "), quote(&request.experiment)?));
        Ok(lines.join("\n"))
    }
}

/// One word of a script. A line break is refused: a scheduler would read what follows it as a directive.
pub(super) fn quote(word: impl AsRef<OsStr>) -> Result<String, InputError> {
    let word = word.as_ref();
    let plain = word.to_str().filter(|text| !text.contains(char::is_control));
    plain.and_then(|text| shlex::try_quote(text).ok()).map(String::from).ok_or_else(|| {
        InputError::new(
            format!("`{}` cannot be written in a job script", excerpt(&word.to_string_lossy())),
            "use names in UTF-8, without line breaks or other control characters",
        )
    })
}
