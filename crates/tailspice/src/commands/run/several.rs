//! Several experiments in one command. One that fails does not stop the others.

use std::io::Write;
use std::path::{Component, Path, PathBuf};

use tailspice_netgen::InputError;
use tailspice_report::{Listing, Standing, index_text, write_index_files};
use tailspice_study::Error;

use super::{Ending, RunCommand};
use crate::commands::{default_folder, print};
use crate::exit::Exit;
use crate::stop::Stop;

/// The first of these that any experiment gives is the command's.
const PRECEDENCE: [Exit; 4] = [Exit::Interrupted, Exit::LimitBroken, Exit::BadInput, Exit::NoAnswer];

impl RunCommand {
    pub(super) async fn run_several(&self) -> Result<Exit, Error> {
        let root = self.out.clone().unwrap_or_else(default_folder);
        if root.is_file() || root.join("log/lock").exists() {
            let error = InputError::new(
                "this is a file or one run's folder, so it cannot hold several runs",
                "choose another with --out",
            );
            return Err(error.in_file(&root).into());
        }
        let names = folder_names(&self.experiments)?;
        let mut listings: Vec<Listing> =
            names.into_iter().map(|name| Listing { name, standing: Standing::NotRun }).collect();
        let mut exits = Vec::new();
        // All are read first, so that a mistake shows while the user is still there.
        let mut loaded = Vec::new();
        for (place, path) in self.experiments.iter().enumerate() {
            match self.simulating.load(path) {
                Ok(experiment) => loaded.push((place, experiment)),
                Err(error) => exits.push(blame(&mut listings[place], &error)),
            }
        }
        let write_index =
            |listings: &[Listing]| if self.is_part() { Ok(()) } else { write_index_files(listings, &root) };
        write_index(&listings)?;

        let mut stop = Stop::listen()?;
        for (place, experiment) in loaded {
            let _ = writeln!(
                std::io::stderr(),
                "experiment {} of {}: {}",
                place + 1,
                listings.len(),
                self.experiments[place].display()
            );
            let listing = &mut listings[place];
            match self.run_one(&experiment, &root.join(&listing.name), &mut stop).await {
                Ok(ending) => {
                    exits.push(ending.exit());
                    match ending {
                        Ending::Results(summary) => listing.standing = Standing::Ran(summary),
                        Ending::Interrupted => {
                            listing.standing =
                                Standing::Stopped("it was interrupted; the same command resumes it".to_owned())
                        }
                        Ending::PartDone => {}
                    }
                }
                Err(error) => exits.push(blame(listing, &error)),
            }
            let printed = print("\n");
            exits.extend(write_index(&listings).and(printed).err().map(|error| Exit::report(&error)));
            if exits.contains(&Exit::Interrupted) {
                break;
            }
        }
        if !self.is_part() {
            print(&index_text(&listings, &root))?;
        }
        Ok(PRECEDENCE.into_iter().find(|exit| exits.contains(exit)).unwrap_or(Exit::Done))
    }
}

fn blame(listing: &mut Listing, error: &Error) -> Exit {
    listing.standing = Standing::Stopped(error.to_string());
    Exit::report(error)
}

/// Each file's name without its extension. Files of one name get their folders' names before it.
fn folder_names(paths: &[PathBuf]) -> Result<Vec<String>, InputError> {
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let in_full = |path: &Path| {
        let folders =
            path.parent().into_iter().flat_map(Path::components).filter(|part| matches!(part, Component::Normal(_)));
        folders.map(|part| part.as_os_str().to_string_lossy() + "-").collect::<String>() + &stem(path)
    };
    let mut names = Vec::new();
    for path in paths {
        let is_shared = paths.iter().filter(|other| stem(other) == stem(path)).count() > 1;
        let name = if is_shared { in_full(path) } else { stem(path) };
        if names.contains(&name) || ["", ".", ".."].contains(&name.as_str()) {
            let message = format!("this experiment cannot have a run folder of its own, as `{name}` is taken");
            return Err(InputError::new(message, "name each file once, or rename one").in_file(path));
        }
        names.push(name);
    }
    Ok(names)
}
