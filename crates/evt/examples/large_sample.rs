//! Times every estimator on a large sample.
//!
//! `cargo run --release -p tailspice-evt --example large_sample -- [VALUES [MEAN]]`

use std::time::Instant;

use tailspice_evt::{Parameter, Settings, Space, analyse};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = |place, default: f64| std::env::args().nth(place).map_or(Ok(default), |text| text.parse());
    // A mean of zero is the slow case, as no rule for the mean ever stops.
    let (count, mean) = (argument(1, 1e7)? as usize, argument(2, 0.0)?);
    let space = Space::new(vec![], vec![Parameter::NORMAL; 1000]);
    let mut values = Vec::with_capacity(count);
    values.extend((0..).flat_map(|index| space.draw(1, index).normals).map(|z| mean + z).take(count));

    let start = Instant::now();
    let found = analyse(&values, &Settings::default())?;
    println!("{count} values in {:.2?}", start.elapsed());
    println!("true level {:.4}; found {:.4?}", mean + 4.753_424, found.level);
    Ok(())
}
