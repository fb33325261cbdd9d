//! Name patterns, in which `*` stands for any text and `?` for one character. Brackets are plain text,
//! so `data[*]` is a bus.

/// Whether `name` fits `pattern`.
pub(crate) fn name_matches(pattern: &str, name: &str) -> bool {
    let (mut pattern_rest, mut name_rest) = (pattern.chars(), name.chars());
    // Only the latest star ever needs to take more, so nothing here is exponential.
    let mut latest_star = None;
    loop {
        match (pattern_rest.next(), name_rest.clone().next()) {
            (Some('*'), _) => latest_star = Some((pattern_rest.clone(), name_rest.clone())),
            (None, None) => return true,
            (Some(wanted), Some(found)) if wanted == '?' || wanted == found => _ = name_rest.next(),
            _ => {
                let Some((after_star, taken)) = &mut latest_star else { return false };
                if taken.next().is_none() {
                    return false;
                }
                (pattern_rest, name_rest) = (after_star.clone(), taken.clone());
            }
        }
    }
}

/// The places of the `names` that fit `pattern`; if none does, of those that do in another letter case.
pub fn select_names(pattern: &str, names: &[&str]) -> Vec<usize> {
    let exact: Vec<usize> = (0..names.len()).filter(|&place| name_matches(pattern, names[place])).collect();
    if !exact.is_empty() {
        return exact;
    }
    let pattern = pattern.to_lowercase();
    (0..names.len()).filter(|&place| name_matches(&pattern, &names[place].to_lowercase())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stars_and_marks_are_the_only_wildcards() {
        let names = ["data[0]", "data[10]", "data0", "Reset"];
        assert_eq!(select_names("data[*]", &names), [0, 1]);
        assert_eq!(select_names("data[?]", &names), [0]);
        assert_eq!(select_names("*a*0*", &names), [0, 1, 2]);
        assert_eq!(select_names("reset", &names), [3]);
        assert_eq!(select_names("data", &names), [0_usize; 0]);
    }
}
