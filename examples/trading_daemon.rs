//! A tokio daemon on synthetic ticks with two subscribers: a prompt trader and a slow auditor.

use std::error::Error;
use std::time::Duration;

use futures::{Stream, StreamExt, stream};
use shapestream::runtime::{Delivery, Hub, Matches, Subscription};
use shapestream::{KeyedMatch, KeyedMatcher, Overlap, Pattern, Rule};

/// Stands in for an exchange's socket.
fn ticks() -> impl Stream<Item = (&'static str, f64)> {
    let (mut rng, mut prices) = (fastrand::Rng::with_seed(1), [("SIM1", 100.0), ("SIM2", 2500.0)]);
    stream::iter(0..600).then(move |index: usize| {
        prices[index % 2].1 *= 1.0 + (rng.f64() - 0.5) / 100.0;
        let tick = prices[index % 2];
        async move {
            tokio::time::sleep(Duration::from_millis(1)).await;
            tick
        }
    })
}

async fn subscriber(name: &str, mut matches: Subscription<KeyedMatch>, pause: Duration) {
    while let Some(delivery) = matches.recv().await {
        match delivery {
            Delivery::Event(found) => {
                println!("{name}: {} dipped at tick {}", found.key().unwrap_or_default(), found.end());
            }
            Delivery::Missed(count) => println!("{name}: fell behind and missed {count}"),
            _ => {}
        }
        tokio::time::sleep(pause).await;
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let dip = Rule::builder("dip", &Pattern::new(&[7, 5, 3, 1, 2, 4, 6])?);
    let matcher =
        KeyedMatcher::builder().rule(dip.max_distance(1).overlap(Overlap::First).build()?).build()?;

    let hub: Hub<KeyedMatch> = Hub::new(4);
    let trader = tokio::spawn(subscriber("trader", hub.subscribe(), Duration::ZERO));
    let auditor = tokio::spawn(subscriber("auditor", hub.subscribe(), Duration::from_millis(300)));

    let mut matches = Matches::new(matcher, ticks());
    while let Some(found) = matches.next().await {
        hub.publish(found?);
    }
    drop(hub);
    tokio::try_join!(trader, auditor)?;
    Ok(())
}
