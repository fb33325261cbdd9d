//! Numbers with SPICE's scale suffixes.

/// Reads a number such as `1.5k`, `10MEG` or `2pF`, and returns it with the letters after its suffix.
///
/// As in SPICE, case does not matter: `M` is milli, and `F` is femto.
pub fn spice_number(text: &str) -> Option<(f64, &str)> {
    const SUFFIXES: [(&str, i32); 12] = [
        ("meg", 6),
        ("t", 12),
        ("g", 9),
        ("k", 3),
        ("m", -3),
        ("u", -6),
        ("\u{b5}", -6),
        ("\u{3bc}", -6),
        ("n", -9),
        ("p", -12),
        ("f", -15),
        ("a", -18),
    ];
    let bytes = text.as_bytes();
    let digits_from = |at: usize| at + bytes[at..].iter().take_while(|b| b.is_ascii_digit() || **b == b'.').count();
    let signed_from = |at: usize| at + usize::from(matches!(bytes.get(at), Some(b'+' | b'-')));
    let mantissa_end = digits_from(signed_from(0));
    let (mut end, mut exponent) = (mantissa_end, 0_i32);
    if matches!(bytes.get(end), Some(b'e' | b'E' | b'd' | b'D'))
        && bytes.get(signed_from(end + 1)).is_some_and(u8::is_ascii_digit)
    {
        end = digits_from(signed_from(end + 1));
        exponent = text[mantissa_end + 1..end].parse().ok()?;
    }
    let mut rest = text[end..].trim_start();
    let starts = |suffix: &str| rest.get(..suffix.len()).is_some_and(|head| head.eq_ignore_ascii_case(suffix));
    let mut factor = 1.0;
    if starts("mil") {
        (factor, rest) = (25.4e-6, &rest[3..]);
    } else if let Some((suffix, power)) = SUFFIXES.into_iter().find(|(suffix, _)| starts(suffix)) {
        (exponent, rest) = (exponent.checked_add(power)?, &rest[suffix.len()..]);
    }
    // Shifting the exponent, not multiplying, makes `2.2m` the very number that `0.0022` is.
    let value: f64 = format!("{}e{exponent}", &text[..mantissa_end]).parse().ok()?;
    (value.is_finite() && rest.chars().all(char::is_alphabetic)).then_some((value * factor, rest))
}

#[cfg(test)]
mod tests {
    use super::spice_number;

    #[test]
    fn suffixes_scale_as_in_spice() {
        assert_eq!(spice_number("2.2m"), Some((0.0022, "")));
        assert_eq!(spice_number("10MEGohm"), Some((1e7, "ohm")));
        assert_eq!(spice_number("1e+06u"), Some((1.0, "")));
        assert_eq!(spice_number("-.5 pF"), Some((-0.5e-12, "F")));
        assert_eq!(spice_number("3V"), Some((3.0, "V")));
        for bad in ["", "m", "1.2.3", "1k5", "1e999", "--1", "nan"] {
            assert_eq!(spice_number(bad), None, "{bad}");
        }
    }
}
