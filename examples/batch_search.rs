//! Searches a slice: seven synthetic days of demand, two of them with glitches, for Monday's shape.

use shapestream::{Error, Pattern, Searcher};

const WEEKDAY: [f64; 12] = [3.0, 1.0, 2.0, 8.0, 12.0, 7.0, 6.0, 9.0, 14.0, 11.0, 5.0, 4.0];
const WEEKEND: [f64; 12] = [9.0, 7.0, 4.0, 2.0, 1.0, 3.0, 5.0, 6.0, 8.0, 10.0, 12.0, 11.0];

fn main() -> Result<(), Error> {
    let day =
        |number: u8| if number < 5 { WEEKDAY } else { WEEKEND }.map(|demand| demand * f64::from(90 + number));
    let mut week: Vec<f64> = (0..7).flat_map(day).collect();
    week[16] = -999.0;
    week[37] = 1e6;

    let monday = Pattern::new(&week[..12])?;
    for found in Searcher::new(&monday, 1).find(&week) {
        let window = &week[found.start() as usize..found.end() as usize];
        let outliers = monday.outliers(window, found.distance())?.unwrap_or_default();
        println!("day {} is a weekday; its outliers are at {outliers:?}", found.start() / 12 + 1);
    }
    Ok(())
}
