//! `[variation]`: the spread of transistors and wires.

use tailspice_netgen::{InputError, Polarity};
use tailspice_runner::variation::{Correlation, Quantity, Scope, Source, Spread, Variation};

use super::field::{Field, Section};
use super::quantity::Unit;

/// The keys that a netlist and a deck share.
pub(super) const TRANSISTOR_KEYS: [&str; 11] = [
    "truncate",
    "pelgrom_mv_um",
    "vth",
    "vth_n",
    "vth_p",
    "length",
    "length_n",
    "length_p",
    "width",
    "width_n",
    "width_p",
];
/// Those that only a netlist has.
pub(super) const LAYOUT_KEYS: [&str; 7] =
    ["grid", "correlation", "correlation_length", "wire_width", "wire_thickness", "wire_spacing", "wire_height"];
const MOST_SQUARES_A_SIDE: u64 = 16;
const VOLT_METRES_IN_A_MV_UM: f64 = 1e-9;

/// `truncate` is the default for that key.
pub(super) fn read(section: &Section, truncate: Option<f64>) -> Result<Variation, InputError> {
    let mut variation = Variation::default();
    variation.truncate = section.read("truncate", read_truncation)?.unwrap_or(truncate);
    for quantity in [Quantity::Threshold, Quantity::Length, Quantity::Width] {
        for (suffix, polarity) in [("", None), ("_n", Some(Polarity::N)), ("_p", Some(Polarity::P))] {
            if let Some(field) = section.get(&format!("{}{suffix}", quantity.name())) {
                variation.sources.extend(transistor_sources(field, quantity, polarity)?);
            }
        }
    }
    let (quantity, scope) = (Quantity::Threshold, Scope::Device);
    let mismatch = section.read("pelgrom_mv_um", pelgrom)?;
    variation.sources.extend(mismatch.map(|spread| Source { quantity, polarity: None, scope, spread }));
    for quantity in [Quantity::WireWidth, Quantity::WireThickness, Quantity::WireSpacing, Quantity::WireHeight] {
        variation
            .sources
            .extend(section.read(quantity.name(), |field| wire_sources(field, quantity))?.unwrap_or_default());
    }
    variation.sources.retain(|source| source.spread.sigma(1.0, 1.0) > 0.0);
    read_grid(section, &mut variation)?;
    Ok(variation)
}

/// A number of standard deviations, or `"none"`.
pub(super) fn read_truncation(field: &Field) -> Result<Option<f64>, InputError> {
    let is_off = field.flag() == Ok(false) || field.text().is_ok_and(|text| text.eq_ignore_ascii_case("none"));
    (!is_off).then(|| field.quantity(Unit::Number, 0.5..=20.0)).transpose()
}

fn read_grid(section: &Section, variation: &mut Variation) -> Result<(), InputError> {
    let has_regions = variation.sources.iter().any(|source| source.scope == Scope::Region);
    if let Some(field) = LAYOUT_KEYS[..3].iter().find_map(|key| section.get(key)).filter(|_| !has_regions) {
        return Err(
            field.error("nothing varies by region, so this has no effect", "write length = { region = \"2%\" }")
        );
    }
    if let Some(field) = section.get("correlation_length").filter(|_| section.get("correlation").is_some()) {
        return Err(field.error("this and `correlation` are two laws for one thing", "keep one"));
    }
    if let Some(field) = section.get("grid") {
        variation.grid = field.count(MOST_SQUARES_A_SIDE)? as usize;
        if variation.grid == 0 {
            return Err(field.error("the grid has no squares", "give the number along each side, such as 2"));
        }
    }
    let inverse = section.read("correlation", Field::fraction)?.map(Correlation::Inverse);
    let exponential = section.read("correlation_length", |field| field.quantity(Unit::Number, 1e-3..=1e3))?;
    variation.correlation = inverse.or(exponential.map(Correlation::Exponential)).unwrap_or(variation.correlation);
    Ok(())
}

fn levels<'a>(field: &Field<'a>, known: &[&'static str]) -> Result<Section<'a>, InputError> {
    if !field.is_table() {
        let hint = format!("write {{ {} = \"5%\" }}; the choices are {}", known[0], known.join(", "));
        return Err(field.error("this does not say what shares a draw", hint));
    }
    field.section(known)
}

fn transistor_sources(
    field: &Field,
    quantity: Quantity,
    polarity: Option<Polarity>,
) -> Result<Vec<Source>, InputError> {
    const SCOPES: [Scope; 4] = [Scope::Die, Scope::Region, Scope::Gate, Scope::Device];
    const KEYS: [&str; 5] = ["die", "region", "gate", "device", "pelgrom_mv_um"];
    let is_threshold = quantity == Quantity::Threshold;
    let section = levels(field, &KEYS[..if is_threshold { 5 } else { 4 }])?;
    let (unit, most) = if is_threshold { (Unit::Volt, 0.5) } else { (Unit::Metre, 1e-5) };
    let mut sources = Vec::new();
    for (key, scope) in KEYS.into_iter().zip(SCOPES) {
        let spread = section.read(key, |field| read_spread(field, unit, most))?;
        sources.extend(spread.map(|spread| Source { quantity, polarity, scope, spread }));
    }
    let mismatch = section.read("pelgrom_mv_um", pelgrom)?;
    sources.extend(mismatch.map(|spread| Source { quantity, polarity, scope: Scope::Device, spread }));
    Ok(sources)
}

fn wire_sources(field: &Field, quantity: Quantity) -> Result<Vec<Source>, InputError> {
    let section = levels(field, &["die", "region", "net", "nominal"])?;
    let nominal = section.read("nominal", |field| field.quantity(Unit::Metre, 1e-9..=1e-3))?;
    let mut sources = Vec::new();
    for (key, scope) in [("die", Scope::Die), ("region", Scope::Region), ("net", Scope::Net)] {
        let Some(field) = section.get(key) else { continue };
        let spread = match (read_spread(field, Unit::Metre, 1e-5)?, nominal) {
            (Spread::Absolute(metres), Some(nominal)) => Spread::Relative(metres / nominal),
            (Spread::Absolute(_), None) => {
                let hint = "write a percentage, or add nominal = \"70nm\" beside it";
                return Err(field.error("parasitics do not say how large a wire is", hint));
            }
            (relative, _) => relative,
        };
        sources.push(Source { quantity, polarity: None, scope, spread });
    }
    Ok(sources)
}

/// A percentage of nominal, or a quantity of at most `most`.
pub(super) fn read_spread(field: &Field, unit: Unit, most: f64) -> Result<Spread, InputError> {
    if field.text().is_ok_and(|text| text.trim_end().ends_with('%')) {
        return field.fraction().map(Spread::Relative);
    }
    field.quantity(unit, 0.0..=most).map(Spread::Absolute).map_err(|mut error| {
        error.hint += ", or a percentage of nominal such as \"5%\"";
        error
    })
}

fn pelgrom(field: &Field) -> Result<Spread, InputError> {
    Ok(Spread::Pelgrom(VOLT_METRES_IN_A_MV_UM * field.quantity(Unit::Number, 0.0..=1e3)?))
}
