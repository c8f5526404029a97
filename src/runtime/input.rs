//! What the adapter and the worker can give to a matcher.

use std::collections::VecDeque;

use crate::error::Error;
use crate::shape::sample::Sample;
use crate::stream::batch::{Batch, Record};
use crate::stream::keyed::event::KeyedMatch;
use crate::stream::keyed::matcher::KeyedMatcher;
use crate::stream::matcher::{Match, Matcher};
use crate::stream::rule::definition::Rule;
use crate::stream::value::Value;

/// An item for a matcher of type `M`. The trait is sealed.
///
/// | Matcher | Item | Event |
/// |---|---|---|
/// | [`Matcher<T>`] | `T` or `Vec<T>` | [`Match`] |
/// | [`Matcher<T>`] | `Result<T, E>` or `Result<Vec<T>, E>` | `Result<Match, E>` |
/// | [`KeyedMatcher`] | `(key, value)`, [`Batch`] or [`Update`] | `Result<KeyedMatch, Error>` |
/// | [`KeyedMatcher`] | `Result` of one of those, where `E: From<Error>` | `Result<KeyedMatch, E>` |
///
/// An error is passed on in its place among the matches, and matching goes on after it.
pub trait Input<M>: Deliver<M, Self::Event> {
    /// What comes out.
    type Event;
}

/// The private half of [`Input`].
pub trait Deliver<M, Event> {
    /// Returns about how many samples' work it was.
    #[doc(hidden)]
    fn deliver(self, matcher: &mut M, events: &mut VecDeque<Event>) -> usize;

    #[doc(hidden)]
    fn end(matcher: &mut M, resumable: bool, events: &mut VecDeque<Event>);
}

/// Anything that can happen to a [`KeyedMatcher`], so that one queue keeps it all in order.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Update {
    /// [`KeyedMatcher::push_batch`].
    Records(Box<Batch>),
    /// [`KeyedMatcher::advance_clock`].
    Clock(i64),
    /// [`KeyedMatcher::set_rules`].
    Rules(Vec<Rule>),
    /// [`KeyedMatcher::break_windows`], of one key or of all.
    Break(Option<String>),
    /// Sends [`KeyedMatcher::snapshot`] here, without waiting, so the channel must have room.
    Snapshot(std::sync::mpsc::SyncSender<Vec<u8>>),
}

impl From<Batch> for Update {
    fn from(batch: Batch) -> Self {
        Self::Records(Box::new(batch))
    }
}

fn last_matches<T: Sample>(matcher: &mut Matcher<T>, resumable: bool) -> impl Iterator<Item = Match> {
    if resumable { matcher.flush() } else { matcher.finish() }.iter().copied()
}

macro_rules! sample_inputs {
    ($($item:ty: |$matcher:ident, $samples:ident| ($length:expr, $found:expr);)*) => {$(
        impl<T: Sample> Input<Matcher<T>> for $item {
            type Event = Match;
        }

        impl<T: Sample> Deliver<Matcher<T>, Match> for $item {
            #[inline]
            fn deliver(self, $matcher: &mut Matcher<T>, events: &mut VecDeque<Match>) -> usize {
                let $samples = self;
                events.extend($found);
                $length
            }

            fn end(matcher: &mut Matcher<T>, resumable: bool, events: &mut VecDeque<Match>) {
                events.extend(last_matches(matcher, resumable));
            }
        }

        impl<T: Sample, E> Input<Matcher<T>> for Result<$item, E> {
            type Event = Result<Match, E>;
        }

        impl<T: Sample, E> Deliver<Matcher<T>, Result<Match, E>> for Result<$item, E> {
            #[inline]
            fn deliver(self, $matcher: &mut Matcher<T>, events: &mut VecDeque<Result<Match, E>>) -> usize {
                match self {
                    Ok($samples) => {
                        events.extend($found.iter().copied().map(Ok));
                        $length
                    }
                    Err(error) => {
                        events.extend($matcher.flush().iter().copied().map(Ok).chain([Err(error)]));
                        1
                    }
                }
            }

            fn end(matcher: &mut Matcher<T>, resumable: bool, events: &mut VecDeque<Result<Match, E>>) {
                events.extend(last_matches(matcher, resumable).map(Ok));
            }
        }
    )*};
}

sample_inputs! {
    T: |matcher, sample| (1, matcher.push(sample));
    Vec<T>: |matcher, samples| (samples.len(), matcher.extend(&samples));
}

/// An item for a keyed matcher, before it is wrapped in a `Result`.
pub trait KeyedItem {
    #[doc(hidden)]
    fn apply(self, matcher: &mut KeyedMatcher) -> Result<&[KeyedMatch], Error>;
}

impl<K: AsRef<str>, V: Into<Value>> KeyedItem for (K, V) {
    fn apply(self, matcher: &mut KeyedMatcher) -> Result<&[KeyedMatch], Error> {
        matcher.push(Record::new(self.1).with_key(self.0.as_ref()))
    }
}

impl KeyedItem for Batch {
    fn apply(self, matcher: &mut KeyedMatcher) -> Result<&[KeyedMatch], Error> {
        matcher.push_batch(&self)
    }
}

impl KeyedItem for Update {
    fn apply(self, matcher: &mut KeyedMatcher) -> Result<&[KeyedMatch], Error> {
        match self {
            Self::Records(batch) => matcher.push_batch(&batch),
            Self::Clock(nanoseconds) => Ok(matcher.advance_clock(nanoseconds)),
            Self::Rules(rules) => matcher.set_rules(rules),
            Self::Break(key) => {
                Ok(matcher.break_windows(|other| key.as_ref().is_none_or(|key| key == other)))
            }
            Self::Snapshot(reply) => reply.try_send(matcher.snapshot()).map(|()| &[][..]).map_err(|_| {
                Error::Invalid("the snapshot's channel is full or closed; give it room for one".into())
            }),
        }
    }
}

type KeyedEvents<E> = VecDeque<Result<KeyedMatch, E>>;

impl<I: KeyedItem, E: From<Error>> Input<KeyedMatcher> for Result<I, E> {
    type Event = Result<KeyedMatch, E>;
}

impl<I: KeyedItem, E: From<Error>> Deliver<KeyedMatcher, Result<KeyedMatch, E>> for Result<I, E> {
    fn deliver(self, matcher: &mut KeyedMatcher, events: &mut KeyedEvents<E>) -> usize {
        let before = matcher.counts().records();
        match self.and_then(|item| Ok(item.apply(matcher)?)) {
            Ok(found) => events.extend(found.iter().cloned().map(Ok)),
            Err(error) => events.push_back(Err(error)),
        }
        (matcher.counts().records() - before) as usize
    }

    fn end(matcher: &mut KeyedMatcher, resumable: bool, events: &mut KeyedEvents<E>) {
        events.extend(if resumable { matcher.flush() } else { matcher.finish() }.iter().cloned().map(Ok));
    }
}

impl<I: KeyedItem> Input<KeyedMatcher> for I {
    type Event = Result<KeyedMatch, Error>;
}

impl<I: KeyedItem> Deliver<KeyedMatcher, Result<KeyedMatch, Error>> for I {
    fn deliver(self, matcher: &mut KeyedMatcher, events: &mut KeyedEvents<Error>) -> usize {
        Ok::<I, Error>(self).deliver(matcher, events)
    }

    fn end(matcher: &mut KeyedMatcher, resumable: bool, events: &mut KeyedEvents<Error>) {
        Result::<I, Error>::end(matcher, resumable, events);
    }
}
