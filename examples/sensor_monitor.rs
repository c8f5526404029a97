//! Three threads of synthetic temperatures feed one worker, with no async runtime. One overheats.

use std::error::Error;
use std::thread;

use shapestream::runtime::Worker;
use shapestream::{KeyedMatcher, Overlap, Rule, Shape};

fn temperature(sensor: &str, second: u32, noise: f64) -> f64 {
    match (sensor, second) {
        ("pump-2", 310) => -999.0,
        ("pump-2", 300..324) => 61.0 + f64::from(second - 300),
        _ => 60.0 + noise,
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let climb = Rule::builder_of_variants("climb", &Shape::Rise.patterns(20)?)?;
    let climb = climb.max_distance(1).min_range(10.0).overlap(Overlap::First).build()?;
    let (readings, alerts, worker) = Worker::new(KeyedMatcher::builder().rule(climb).build()?).spawn()?;

    for (seed, sensor) in (0..).zip(["pump-1", "pump-2", "fan"]) {
        let (readings, mut rng) = (readings.clone(), fastrand::Rng::with_seed(seed));
        thread::spawn(move || {
            (0..600).try_for_each(|second| readings.send((sensor, temperature(sensor, second, rng.f64()))))
        });
    }
    // The worker drains and ends once the sensors have dropped their senders too.
    drop(readings);

    for alert in alerts {
        let alert = alert?;
        println!(
            "{} climbed from second {} to {}",
            alert.key().unwrap_or_default(),
            alert.start(),
            alert.end()
        );
    }
    let matcher = worker.join().map_err(|_| "the worker panicked")?;
    println!("{} readings in all", matcher.counts().records());
    Ok(())
}
