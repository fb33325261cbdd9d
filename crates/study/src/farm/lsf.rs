//! IBM Spectrum LSF 10.1, after its command reference. This has not been run on a real one.

use std::path::Path;

use tailspice_netgen::InputError;

use super::{Dialect, Request, Step, digits};

pub(super) struct Lsf;

impl Dialect for Lsf {
    fn directives(&self, step: Step, name: &str, request: &Request) -> Vec<String> {
        let wanted = &request.resources;
        // An array's indices start at 1.
        let (array, task) =
            if step == Step::Shards { (format!("[1-{}]", request.shards), "-%I") } else { Default::default() };
        let options = [
            Some(format!("-J \"{name}-{}{array}\"", step.name())),
            Some(format!("-n {}", wanted.cores)),
            Some("-R \"span[hosts=1]\"".to_owned()),
            Some(format!("-o {}{task}.out", step.name())),
            Some("-r".to_owned()),
            wanted.partition.as_ref().map(|queue| format!("-q {queue}")),
            wanted.account.as_ref().map(|project| format!("-P {project}")),
            wanted.time.as_ref().map(|time| format!("-W {}", run_limit(&time.to_string()))),
            wanted.memory.as_ref().map(|memory| format!("-M {memory}B")),
            wanted.memory.as_ref().map(|memory| format!("-R \"rusage[mem={memory}B]\"")),
        ];
        options.iter().flatten().chain(&wanted.directives).map(|option| format!("#BSUB {option}")).collect()
    }

    fn task_variable(&self) -> &'static str {
        "LSB_JOBINDEX"
    }

    fn submit(&self, step: Step, _folder: &Path, after: Option<&str>) -> Result<String, InputError> {
        let condition = match after {
            Some(array) if step == Step::Finish => format!(" -w 'numended({array},*)'"),
            Some(job) => format!(" -w 'ended({job})'"),
            None => String::new(),
        };
        // bsub reads directives only from a script on its standard input.
        Ok(format!("bsub{condition} < {}", step.file()))
    }

    fn overriding_variables(&self, _directives: &[String]) -> Vec<&'static str> {
        // It would hide the reply that holds the job's number.
        vec!["BSUB_QUIET"]
    }

    fn job_in<'a>(&self, reply: &'a str) -> Option<&'a str> {
        digits(reply.split_once("Job <")?.1.split_once('>')?.0)
    }

    fn watch(&self, _name: &str, jobs: &[String]) -> String {
        format!("bjobs {}", jobs.join(" "))
    }

    fn cancel(&self, jobs: &[String]) -> String {
        format!("bkill {}", jobs.join(" "))
    }

    fn unfinished(&self, _name: &str, last: &str) -> String {
        format!("bwait -w 'ended({last})' > /dev/null")
    }
}

/// LSF takes `[hours:]minutes`, so a time with seconds is rounded up to that.
fn run_limit(time: &str) -> String {
    match time.split(':').map(str::parse).collect::<Result<Vec<u32>, _>>().as_deref() {
        Ok(&[hours, minutes, seconds]) => format!("{hours}:{:02}", minutes.saturating_add(seconds.div_ceil(60))),
        _ => time.to_owned(),
    }
}
