//! From a stream of samples to a stream of matches.

use std::collections::VecDeque;
use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::{FusedStream, Stream};

use super::input::{Deliver, Input};

/// The samples' worth of work after which other tasks get a turn.
const WORK_A_TURN: usize = 16_384;

/// What an item or an event costs besides its samples, so that a turn has at most 256.
const WORK_AN_ITEM: usize = 64;

/// The matches of a stream of samples, on any async runtime.
///
/// It polls its source only when it has no match to hand out, so a slow consumer slows the source.
/// Dropping a `next()` future loses nothing. On a source that is always ready it still yields.
///
/// ```
/// use futures::StreamExt;
/// use shapestream::{Matcher, Pattern, runtime::Matches};
///
/// let prices = futures::stream::iter([9.0, 7.0, 8.0, 8.5]);
/// let mut dips = Matches::new(Matcher::new(&Pattern::new(&[3, 1, 2])?, 0), prices);
/// let first = futures::executor::block_on(dips.next());
/// assert_eq!(first.map(|found| found.end()), Some(3));
/// # Ok::<(), shapestream::Error>(())
/// ```
#[must_use = "streams do nothing unless polled"]
pub struct Matches<M, S: Stream<Item: Input<M>>> {
    matcher: M,
    /// `None` once it has ended.
    source: Option<Pin<Box<S>>>,
    events: VecDeque<<S::Item as Input<M>>::Event>,
    resumable: bool,
    work: usize,
}

impl<M, S: Stream<Item: Input<M>>> Matches<M, S> {
    /// Gives `matcher` the items of `source`, and finishes it when that ends.
    pub fn new(matcher: M, source: S) -> Self {
        Self { matcher, source: Some(Box::pin(source)), events: VecDeque::new(), resumable: false, work: 0 }
    }

    /// Only flushes the matcher when the source ends, so that it can go on with another.
    pub fn resumable(self) -> Self {
        Self { resumable: true, ..self }
    }

    /// The matcher, which has already reported any [waiting](Self::waiting) events.
    pub fn matcher(&self) -> &M {
        &self.matcher
    }

    /// The events that are ready without polling the source.
    pub fn waiting(&self) -> usize {
        self.events.len()
    }

    /// Takes the matcher back, and drops the source and any waiting events.
    pub fn into_matcher(self) -> M {
        self.matcher
    }
}

/// Only the source is pinned, and that is boxed.
impl<M, S: Stream<Item: Input<M>>> Unpin for Matches<M, S> {}

impl<M, S: Stream<Item: Input<M>>> Stream for Matches<M, S> {
    type Item = <S::Item as Input<M>>::Event;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.get_mut();
        while this.work < WORK_A_TURN {
            this.work += WORK_AN_ITEM;
            if let Some(event) = this.events.pop_front() {
                return Poll::Ready(Some(event));
            }
            let Some(source) = &mut this.source else { return Poll::Ready(None) };
            match source.as_mut().poll_next(context) {
                Poll::Ready(Some(item)) => this.work += item.deliver(&mut this.matcher, &mut this.events),
                Poll::Ready(None) => {
                    this.source = None;
                    S::Item::end(&mut this.matcher, this.resumable, &mut this.events);
                }
                Poll::Pending => {
                    this.work = 0;
                    return Poll::Pending;
                }
            }
        }
        this.work = 0;
        context.waker().wake_by_ref();
        Poll::Pending
    }
}

impl<M, S: Stream<Item: Input<M>>> FusedStream for Matches<M, S> {
    fn is_terminated(&self) -> bool {
        self.source.is_none() && self.events.is_empty()
    }
}

impl<M: fmt::Debug, S: Stream<Item: Input<M>>> fmt::Debug for Matches<M, S> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Matches");
        fields.field("matcher", &self.matcher).field("waiting", &self.waiting()).finish_non_exhaustive()
    }
}
