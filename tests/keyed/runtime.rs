use std::cell::Cell;
use std::time::Duration;

use crossbeam_channel::TrySendError;
use futures::{FutureExt, StreamExt, stream};
use shapestream::runtime::{Delivery, Hub, Matches, Update, Worker};
use shapestream::{Bars, Emit, Error, KeyedMatcher, Matcher, Missing, Pattern, Record, Searcher};

use crate::{batch, brief, rule};

fn rises(emit: Emit) -> Matcher<i64> {
    Searcher::builder(&Pattern::new(&[1, 2, 3, 4]).unwrap()).emit(emit).build().unwrap().matcher()
}

#[tokio::test]
async fn the_adapter_finishes_and_passes_errors_on_in_their_place() {
    for emit in [Emit::Eager, Emit::Blocks] {
        let source = stream::iter([Ok(vec![1, 2, 3, 4, 5]), Err("cable"), Ok(vec![6, 7])]);
        let events: Vec<_> =
            Matches::new(rises(emit), source).map(|event| event.map(|m| m.end())).collect().await;
        assert_eq!(events, [Ok(4), Ok(5), Err("cable"), Ok(6), Ok(7)]);
    }
}

#[test]
fn the_adapter_reads_no_further_than_it_is_asked() {
    let taken = Cell::new(0);
    let source = stream::iter(0i64..).inspect(|_| taken.set(taken.get() + 1));
    let mut matches = Matches::new(rises(Emit::Eager), source);
    for end in 4..10 {
        assert_eq!((matches.next().now_or_never().flatten().unwrap().end(), taken.get()), (end, end));
    }
}

#[test]
fn cancelled_polls_lose_nothing() {
    let (sender, source) = futures::channel::mpsc::unbounded::<Vec<i64>>();
    let mut matches = Matches::new(rises(Emit::Eager), source);
    let mut ends = Vec::new();
    for first in (0..3000).step_by(3) {
        sender.unbounded_send((first..first + 3).collect()).unwrap();
        ends.extend(matches.next().now_or_never().flatten().map(|found| found.end()));
    }
    drop(sender);
    ends.extend(futures::executor::block_on_stream(matches).map(|found| found.end()));
    assert!(ends.into_iter().eq(4..=3000));
}

#[tokio::test(flavor = "current_thread")]
async fn an_always_ready_source_lets_other_tasks_run() {
    for step in [-1i64, 1] {
        let other = tokio::spawn(async {});
        let source = stream::iter((0..100_000).map(|index| index * step));
        Matches::new(rises(Emit::Eager), source).count().await;
        assert!(other.is_finished());
    }
}

fn keyed() -> KeyedMatcher {
    let fall = rule("fall", &[2, 1]).bars(Bars::of_duration(Duration::from_nanos(10))).build().unwrap();
    KeyedMatcher::builder().rule(fall).missing(Missing::Error).build().unwrap()
}

#[test]
fn the_adapter_and_the_worker_take_every_update() {
    let at = |value: i64, time: i64| Record::new(value).with_key("a").with_time(time);
    let (reply, snapshots) = std::sync::mpsc::sync_channel(2);
    let updates: Vec<Update> = vec![
        batch([at(5, 0), at(4, 10)]).into(),
        batch([Record::missing()]).into(),
        Update::Clock(20),
        Update::Rules(vec![rule("rise", &[1, 2]).build().unwrap()]),
        batch([at(1, 30)]).into(),
        Update::Snapshot(reply),
        Update::Break(Some("a".into())),
        batch([at(2, 31), at(3, 32)]).into(),
    ];
    let describe = |event: Result<_, Error>| event.map_or("refused".into(), |found| brief(&[found]).concat());
    let expected = ["refused", "fall a 0..2~0", "rise a 3..5~0"];

    let adapter = Matches::new(keyed(), stream::iter(updates.clone()));
    assert_eq!(futures::executor::block_on_stream(adapter).map(describe).collect::<Vec<_>>(), expected);

    let (sender, events, thread) = Worker::new(keyed()).spawn().unwrap();
    updates.into_iter().for_each(|update| sender.send(update).unwrap());
    drop(sender);
    assert_eq!(events.iter().map(describe).collect::<Vec<_>>(), expected);
    assert_eq!(thread.join().unwrap().counts().records(), 5);
    let stored: Vec<u64> =
        snapshots.iter().map(|bytes| KeyedMatcher::restore(&bytes).unwrap().counts().records()).collect();
    assert_eq!(stored, [3, 3]);
}

#[test]
fn a_resumable_worker_keeps_its_windows() {
    let matcher = KeyedMatcher::builder().rule(rule("rise", &[1, 2]).build().unwrap()).build().unwrap();
    let (sender, _events, thread) = Worker::new(matcher).resumable().spawn().unwrap();
    sender.send(("a", 1.0)).unwrap();
    drop(sender);
    assert_eq!(crate::give(&mut thread.join().unwrap(), "a", &[2]), ["rise a 0..2~0"]);
}

#[test]
fn the_worker_pushes_back_and_drains_on_shutdown() {
    let (sender, matches, thread) = Worker::new(rises(Emit::Blocks)).capacity(4).spawn::<i64>().unwrap();
    let mut sent = 0;
    while !(matches.is_full() && sender.is_full()) {
        match sender.try_send(sent) {
            Ok(()) => sent += 1,
            Err(TrySendError::Full(_)) => std::thread::yield_now(),
            Err(error) => panic!("{error}"),
        }
        assert!(sent < 20, "an unread worker took {sent} samples");
    }
    drop(sender);
    assert!(matches.iter().map(|found| found.end()).eq(4..=sent as u64));
    assert_eq!(thread.join().unwrap().stats().windows(), sent as u64 - 3);
}

#[tokio::test]
async fn a_lagging_subscriber_is_told_and_delays_nobody() {
    let hub = Hub::new(4);
    let (mut prompt, mut stalled) = (hub.subscribe(), hub.subscribe());
    for event in 0..100 {
        assert_eq!(hub.publish(event), 2);
        assert_eq!(prompt.recv().await, Some(Delivery::Event(event)));
    }
    drop(hub);
    assert_eq!(stalled.recv().await, Some(Delivery::Missed(96)));
    for event in 96..100 {
        assert_eq!(stalled.recv().await, Some(Delivery::Event(event)));
    }
    assert_eq!((prompt.recv().await, stalled.recv().await), (None, None));
}
