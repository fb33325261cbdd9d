//! One SPICE file as statements: continuations joined and comments gone.

/// Where in a file a statement stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Circuit,
    /// Between `.control` and `.endc`.
    Control,
    /// After `*#`, which looks like a comment and is a command.
    StarHash,
}

#[derive(Clone, Debug)]
pub(crate) struct Statement {
    pub text: String,
    /// A place in the list of files that were read.
    pub file: usize,
    pub line: usize,
    pub origin: Origin,
}

impl Statement {
    /// The word at `index` in lower case, or nothing.
    pub(crate) fn word(&self, index: usize) -> String {
        let mut words = self.text.split(|c: char| c.is_whitespace() || c == '(').filter(|word| !word.is_empty());
        words.nth(index).unwrap_or_default().to_lowercase()
    }

    /// The memory that it takes.
    pub(super) fn bytes(&self) -> usize {
        size_of::<Self>() + self.text.len()
    }

    /// ngspice knows most dot cards by their first letters alone.
    pub(crate) fn starts_with(&self, prefix: &str) -> bool {
        has_prefix(&self.text, prefix)
    }
}

pub(crate) fn has_prefix(text: &str, prefix: &str) -> bool {
    text.get(..prefix.len()).is_some_and(|head| head.eq_ignore_ascii_case(prefix))
}

pub(crate) fn split(text: &str, file: usize) -> Vec<Statement> {
    let mut statements: Vec<Statement> = Vec::new();
    let (mut in_control, mut is_continued) = (false, false);
    for (index, line) in text.lines().enumerate() {
        let line = line.trim_matches(|c: char| c.is_whitespace() || c.is_control());
        if has_prefix(line, ".control") || has_prefix(line, ".endc") {
            in_control = has_prefix(line, ".control");
            continue;
        }
        let (origin, line) = match line.strip_prefix("*#") {
            Some(command) => (Origin::StarHash, command.trim_start()),
            None => (if in_control { Origin::Control } else { Origin::Circuit }, line),
        };
        let line = without_comment(line, origin);
        if line.is_empty() {
            continue;
        }
        let follows = std::mem::replace(&mut is_continued, line.ends_with("\\\\"));
        let line = line.trim_end_matches("\\\\").replace(char::is_control, " ");
        let more = line.strip_prefix('+').or(follows.then_some(&line));
        // A `*#` line may stand among the continuations of a card.
        match (more, statements.iter_mut().rev().take(64).find(|last| last.origin == origin)) {
            (Some(more), Some(last)) => {
                last.text.push(' ');
                last.text.push_str(more.trim_start());
            }
            _ => statements.push(Statement { text: line, file, line: index + 1, origin }),
        }
    }
    statements
}

fn without_comment(line: &str, origin: Origin) -> &str {
    if line.starts_with(['*', '#']) || (origin == Origin::Circuit && line.starts_with('$')) {
        return "";
    }
    // In a command or a path, `$name` is a variable.
    let has_variables = origin != Origin::Circuit || has_prefix(line, ".inc") || has_prefix(line, ".lib");
    let mut is_quoted = false;
    for (at, letter) in line.char_indices() {
        let follows_space = at == 0 || line[..at].ends_with(char::is_whitespace);
        let rest = &line[at + letter.len_utf8()..];
        let starts_comment = match letter {
            ';' => !is_quoted || origin != Origin::Circuit,
            '$' => {
                follows_space && !is_quoted && (!has_variables || rest.chars().next().is_none_or(char::is_whitespace))
            }
            '/' => follows_space && !is_quoted && rest.starts_with('/'),
            _ => false,
        };
        if starts_comment {
            return line[..at].trim_end();
        }
        is_quoted ^= letter == '"';
    }
    line
}

/// The words after the keyword, with quoted ones kept whole.
pub(crate) fn arguments(text: &str) -> Vec<String> {
    let mut rest = text.split_once(char::is_whitespace).map_or("", |(_, rest)| rest).trim();
    let mut words = Vec::new();
    while let Some(first) = rest.chars().next() {
        let (word, tail) = match first {
            '"' | '\'' => rest[1..].split_once(first).unwrap_or((&rest[1..], "")),
            _ => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        words.push(word.to_owned());
        rest = tail.trim_start();
    }
    words
}
