//! Which of a deck's commands are run, which are left out, and which are refused.
//!
//! Only known commands pass, since ngspice takes any other word for a script or a program.

use std::path::Path;

use crate::spice::lines::{Origin, Statement, arguments, split};
use crate::spice::paths::{expanded, locate};
use crate::spice::statements::Statements;
use crate::{FileHash, InputError, TextFile, excerpt};

pub(super) const ALLOW_HINT: &str = "remove it, or set circuit.allow_shell = true if you trust this deck";
/// ngspice silently cuts a longer start-up command.
const LONGEST_STARTUP: usize = 1000;

const ANALYSES: &str = "run op dc ac tran noise tf pz sens disto sp pss resume step";
pub(super) const OPENERS: &str = "if while dowhile repeat foreach";
const COMPUTING: &str = "else end break continue goto label quit exit let unlet meas set setcs unset option options \
    alter altermod alterparam reset save stop delete destroy setplot setscale settype define undefine compose \
    linearize fft psd spec fourier cutout cross reshape transpose diff strcmp strstr strslice shift optran esave \
    deftype remzerovec pre_set pre_unset";
/// They only show or store results.
const SHOWING: &str = "echo print write wrdata wrs2p wrnodev eprint eprvcd";
const IDLE: &str = "plot asciiplot gnuplot pyplot hardcopy iplot display edisplay listing show showmod rusage acct status \
    version where inventory devhelp help history trace dump mdump mrdump sysinfo setseed remcirc";
const REACHING_OUT: &str = "shell source load cd edit alias unalias codemodel osdi pre_osdi pre_codemodel aspice rspice \
    jobs snsave snload circbyline mc_source fopen fread fclose getcwd rehash bug use";
/// Settings of plots, files and threads, and the seed, which is ours to set.
const IDLE_SETTINGS: [&str; 13] = [
    "color",
    "hcopy",
    "xbrushwidth",
    "xgridwidth",
    "wfont",
    "nolegend",
    "noaskquit",
    "num_threads",
    "rndseed",
    "numdgt",
    "nomoremode",
    "moremode",
    "unixcom",
];
const FILE_SETTINGS: [&str; 3] = ["filetype", "appendwrite", "wr_"];

pub(super) fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|known| known == word)
}

pub(super) fn is_analysis(verb: &str) -> bool {
    is_among(verb, ANALYSES)
}

/// The commands to run.
pub(super) fn screen(
    commands: Vec<Statement>,
    files: &[FileHash],
    allow_shell: bool,
) -> Result<Vec<Statement>, InputError> {
    let mut kept = Vec::new();
    for mut command in commands {
        let path = &files[command.file].path;
        if keeps(&command, allow_shell).map_err(|error| error.at(path, command.line))? {
            command.text = with_whole_path(&command, path);
            kept.push(command);
        }
    }
    Ok(kept)
}

fn keeps(command: &Statement, allow_shell: bool) -> Result<bool, InputError> {
    let (verb, text) = (command.word(0), &command.text);
    let refuse = |what: &str| Err(InputError::new(format!("`{}` {what}", excerpt(text)), ALLOW_HINT));
    let sets = |names: &[&str]| {
        let is_alone = super::syntax::Fields::of(text).pairs.len() <= 1;
        verb == "set" && is_alone && names.iter().any(|name| command.word(1).starts_with(name))
    };
    let is_known = [ANALYSES, OPENERS, COMPUTING].iter().any(|list| is_among(&verb, list));
    if !allow_shell && text.contains('`') {
        return refuse("runs a program between its backquotes");
    }
    if is_among(&verb, IDLE) || sets(&IDLE_SETTINGS) {
        return Ok(false);
    }
    if allow_shell {
        return Ok(is_known
            || command.origin == Origin::Control
            || is_among(&verb, REACHING_OUT)
            || is_among(&verb, SHOWING));
    }
    if is_among(&verb, SHOWING) || sets(&FILE_SETTINGS) {
        return Ok(false);
    }
    let compares = is_among(&verb, OPENERS) || is_among(&verb, "stop define");
    match () {
        () if is_among(verb.trim_start_matches("pre_"), REACHING_OUT) => {
            refuse("can run programs or reach other files")
        }
        () if is_known && !compares && text.contains(['>', '<']) => {
            refuse("redirects to a file (to compare, write gt or lt)")
        }
        () if is_known => Ok(true),
        // A comment that happens to start with `*#`.
        () if command.origin == Origin::StarHash => Ok(false),
        () => refuse("is no command known to be harmless, and ngspice would look for a script of that name"),
    }
}

/// A simulation runs in a folder of its own, so a file beside the deck needs its whole path.
fn with_whole_path(command: &Statement, from: &Path) -> String {
    let verb = command.word(0);
    let found = match arguments(&command.text).as_slice() {
        [name] if is_among(verb.trim_start_matches("pre_"), "osdi codemodel source load") => {
            from.parent().and_then(|folder| std::path::absolute(locate(name, &[folder])?).ok())
        }
        _ => None,
    };
    found.map_or(command.text.clone(), |path| format!("{verb} '{}'", path.display()))
}

/// The commands of a start-up file. Its `sourcepath` is added to where includes are looked for.
pub(super) fn startup(
    file: &TextFile,
    allow_shell: bool,
    statements: &mut Statements,
) -> Result<Vec<String>, InputError> {
    statements.files.push(file.hash());
    let mut commands = split(&format!(".control\n{}", file.text), statements.files.len() - 1);
    commands.iter_mut().for_each(|command| command.line -= 1);
    let mut texts = Vec::new();
    for command in screen(commands, &statements.files, allow_shell)? {
        let verb = command.word(0);
        if is_analysis(&verb) || is_among(&verb, "quit exit") || command.text.len() > LONGEST_STARTUP {
            let hint = format!("keep to settings, of at most {LONGEST_STARTUP} characters each");
            return Err(file.error(command.line, "this does not belong in a start-up file", hint));
        }
        let value = command.text.split_once('=').map_or("", |(_, value)| value.trim());
        if command.word(1).starts_with("sourcepath") {
            let folders =
                value.split(|c: char| c.is_whitespace() || "()\"".contains(c)).filter(|name| !name.is_empty());
            statements.folders.extend(folders.map(|name| file.path.with_file_name("").join(expanded(name))));
            continue;
        }
        // Without `a`, these dialects apply to included files alone, and a written deck includes none.
        let is_for_includes = command.word(1).starts_with("ngbehavior")
            && ["ps", "lt"].iter().any(|dialect| value.contains(dialect))
            && !value.contains('a');
        texts.push(if is_for_includes { format!("set ngbehavior={}a", value.trim_matches('"')) } else { command.text });
    }
    Ok(texts)
}
